"""The forms with which customers change their addresses, phone and numbers for points."""

from typing import Any

from allauth.account.adapter import get_adapter
from django import forms
from django.contrib.auth.models import User
from django.utils.translation import gettext_lazy as _

from billing.contracts.columns import PARSERS
from billing.contracts.memberships import Scheme
from billing.contracts.parsers import parse_address, parse_email, parse_phone, parse_postcode
from common.fields import ParsedText
from common.text import localised


class PasswordConfirmedForm(forms.Form):
    """A form that asks for the current password. A wrong one counts as a failed login."""

    password = forms.CharField(
        label=_("Your current password"),
        strip=False,
        max_length=1000,
        widget=forms.PasswordInput({"autocomplete": "current-password"}),
    )

    def __init__(self, user: User, data: Any = None, initial: Any = None) -> None:
        super().__init__(data, initial=initial)
        self.user = user

    def clean_password(self) -> None:
        if not get_adapter().reauthenticate(self.user, self.cleaned_data["password"]):
            raise get_adapter().validation_error("incorrect_password")


class AddressForm(PasswordConfirmedForm):
    field_order = ["email"]
    email = ParsedText(
        parse_email,
        label=_("New e-mail address"),
        max_length=254,
        widget=forms.EmailInput({"autocomplete": "email"}),
    )

    def clean_email(self) -> str:
        email = self.cleaned_data["email"].lower()
        if email == self.user.email.lower():
            raise forms.ValidationError(_("This is your address already."))
        return email


class ContactForm(PasswordConfirmedForm):
    field_order = ["postcode", "address", "phone"]
    postcode = ParsedText(
        parse_postcode,
        label=_("Postcode"),
        max_length=20,
        widget=forms.TextInput({"inputmode": "numeric", "autocomplete": "postal-code"}),
    )
    address = ParsedText(parse_address, label=_("Address, with building and room"), max_length=200)
    phone = ParsedText(
        parse_phone,
        label=_("Telephone number"),
        required=False,
        max_length=30,
        widget=forms.TelInput({"autocomplete": "tel"}),
    )


class NanacoForm(PasswordConfirmedForm):
    field_order = ["number"]
    number = ParsedText(
        PARSERS["nanaco"],
        label=_("New nanaco number"),
        help_text=_("The 16 digits on the back of the card, or in the app."),
        max_length=40,
        widget=forms.TextInput({"inputmode": "numeric", "autocomplete": "off"}),
    )


class MemberNumberForm(PasswordConfirmedForm):
    field_order = ["scheme", "member_number"]
    scheme = forms.ChoiceField(label=_("points scheme"))
    member_number = ParsedText(
        PARSERS["member_number"],
        label=_("New member number"),
        max_length=60,
        widget=forms.TextInput({"autocomplete": "off"}),
    )

    def __init__(self, user: User, data: Any, schemes: dict[str, Scheme]) -> None:
        super().__init__(user, data)
        field: Any = self.fields["scheme"]
        field.choices = [(key, localised(name)) for key, (name, _rule) in reversed(schemes.items())]
