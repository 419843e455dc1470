"""The form in which a customer or an applicant gives a bank account. It needs no login and no script."""

from typing import Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.banks import lookup
from billing.contracts.banks.accounts import JAPAN_POST, parse_account_digits, read_account
from billing.contracts.models import BANK_FIELDS, POST_FIELDS, Contract
from billing.contracts.parsers import parse_account_holder
from common.errors import Refusal
from common.values import parse_digits
from portal.web.forms import refusals_as_errors

MOST_CHOICES = 20
_DIGITS = forms.TextInput({"inputmode": "numeric", "autocomplete": "off"})


class BankAccountForm(forms.Form):
    """Once valid, `account` has the contract's bank fields. `components/bank_fields.html` shows the form.

    A name that could mean several banks or branches fails, and the form then offers them.
    """

    bank = forms.CharField(
        label=_("Bank's name or code"),
        help_text=_("Part of the name is enough."),
        required=False,
        max_length=40,
    )
    bank_choice = forms.CharField(label=_("Choose your bank"), required=False, widget=forms.RadioSelect)
    branch = forms.CharField(label=_("Branch's name or code"), required=False, max_length=40)
    branch_choice = forms.CharField(label=_("Choose your branch"), required=False, widget=forms.RadioSelect)
    account_type = forms.ChoiceField(
        label=_("Type of account"),
        choices=Contract.AccountType.choices,
        initial=Contract.AccountType.ORDINARY,
        required=False,
        widget=forms.RadioSelect,
    )
    account_number = forms.CharField(
        label=_("Account number (7 digits)"), required=False, max_length=20, widget=_DIGITS
    )
    post_symbol = forms.CharField(
        label=_("Symbol (記号, 5 digits)"), required=False, max_length=20, widget=_DIGITS
    )
    post_number = forms.CharField(
        label=_("Number (番号, up to 8 digits)"), required=False, max_length=20, widget=_DIGITS
    )
    account_holder = forms.CharField(
        label=_("Account holder, in kana"),
        help_text=_("As in the passbook, such as ヤマダ タロウ."),
        max_length=60,
        error_messages={"required": _("Enter the account holder's name in kana.")},
    )
    # A page that also offers other ways to pay must be sendable with this form left empty.
    use_required_attribute = False

    account: dict[str, str]

    def clean(self) -> dict[str, Any]:
        self.account = dict.fromkeys((*BANK_FIELDS, *POST_FIELDS), "")
        if not self.errors.keys() - {"account_holder"}:
            is_post = any(self.cleaned_data[name] for name in POST_FIELDS)
            self._read_post_account() if is_post else self._read_bank_account()
        if holder := self.cleaned_data.get("account_holder"):
            with refusals_as_errors(self, {"": "account_holder"}):
                self.account["account_holder"] = parse_account_holder(holder)
        return self.cleaned_data

    def _read_bank_account(self) -> None:
        given = dict(self.cleaned_data)
        with refusals_as_errors(self):
            bank = self._chosen("bank", lookup.find_banks(given["bank"]))
            if bank == JAPAN_POST:
                self.add_error("post_symbol", gettext("For Japan Post Bank, enter the 記号 and 番号."))
                return
            branch = self._chosen("branch", lookup.find_branches(bank, given["branch"]))
            self.account |= {"bank_code": bank, "branch_code": branch}
        if not given["account_type"]:
            self.add_error("account_type", gettext("Choose the type of account."))
        with refusals_as_errors(self, {"": "account_number"}):
            if not given["account_number"]:
                raise Refusal("Enter the account number.")
            number = parse_digits(given["account_number"], length=7, pad=True)
            self.account |= {"account_type": given["account_type"], "account_number": number}

    def _read_post_account(self) -> None:
        given, digits = dict(self.cleaned_data), {}
        if given["bank"] and JAPAN_POST not in lookup.find_banks(given["bank"]).choices:
            self.add_error("bank", gettext("Enter either this bank's account or a Japan Post one, not both."))
        for name in POST_FIELDS:
            with refusals_as_errors(self, {"": name}):
                if not given[name]:
                    raise Refusal("For Japan Post Bank, enter the 記号 and 番号.")
                digits[name] = parse_account_digits(given[name])
        if len(digits) == len(POST_FIELDS):
            with refusals_as_errors(self):
                self.account |= read_account(digits, Contract())

    def _chosen(self, name: str, found: lookup.Found) -> str:
        """The code that the text, or the choice under it, means. In doubt, offer choices and refuse."""
        if found.sure:
            return found.sure
        if not self.cleaned_data[name]:
            raise Refusal("Enter its name or code.", field=name)
        if not found.choices:
            raise Refusal("We could not find this. Try part of the name, or the code.", field=name)
        if len(found.choices) > MOST_CHOICES:
            raise Refusal("Too many have this in their name. Enter more of it, or the code.", field=name)
        choice = f"{name}_choice"
        self.fields[choice].widget.choices = [
            (code, f"{text} ({code})") for code, text in found.choices.items()
        ]
        if self.cleaned_data[choice] not in found.choices:
            raise Refusal("Choose one of these, or enter the name again.", field=choice)
        return str(self.cleaned_data[choice])
