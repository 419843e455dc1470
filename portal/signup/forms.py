"""The pages of the application form. None of them looks at stored customers or supply points."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import partial
from typing import Any

from django import forms
from django.utils.text import format_lazy
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts import parsers
from billing.contracts.columns import PARSERS
from billing.contracts.memberships import Scheme, with_number
from billing.contracts.models import Contract, Customer
from billing.papers.texts import CONSENT_WORDING
from billing.signup.prefectures import prefecture_outside
from billing.signup.price_list import ListedPlan
from common.formats import long_date, masked
from common.text import localised
from common.values import parse_supply_point
from portal.signup.fields import NUMERIC, email_field, size_field, text_field
from tariffs.terms import AREAS

Kind = Contract.StartKind
FURTHEST_AHEAD = timedelta(days=90)


@dataclass
class Answers:
    """What the form's pages depend on. `given` has the valid answers to the pages so far.

    `leaving` is the contract of a customer who is moving, and is not asked again for what it tells.
    """

    plans: dict[str, ListedPlan]
    today: date
    takes_debit: bool
    leaving: Contract | None = None
    given: dict[str, Any] = field(default_factory=dict)

    @property
    def listed(self) -> ListedPlan:
        return self.plans[self.given["plan"]]


def _line(max_length: int) -> Any:
    return partial(parsers.parse_line, max_length=max_length)


def _member_number(scheme: Scheme, text: str) -> str:
    return with_number(Contract(), scheme, PARSERS["member_number"](text))[scheme[0].ja]


def _radios(label: Any, choices: Any, **options: Any) -> forms.ChoiceField:
    return forms.ChoiceField(label=label, choices=choices, widget=forms.RadioSelect, **options)


def _area(listed: ListedPlan) -> str:
    return localised(AREAS[listed.terms.area])


class Page(forms.Form):
    def __init__(self, data: Any, *, answers: Answers, initial: dict[str, Any] | None = None) -> None:
        super().__init__(data, initial=initial)
        self.answers = answers
        self.fit()

    def fit(self) -> None:
        """Add and drop fields to suit the earlier answers."""

    def drop(self, *names: str) -> None:
        for name in names:
            del self.fields[name]


class PlanPage(Page):
    kind = _radios(
        _("What would you like to do?"),
        {Kind.SWITCH: _("Switch to us where I am now"), Kind.MOVE_IN: _("Start supply where I am moving in")},
    )
    type = _radios(_("You are applying as"), Customer.Type.choices, initial=Customer.Type.INDIVIDUAL)

    def fit(self) -> None:
        plans = {
            code: gettext("{plan} ({area} area)").format(plan=listed.plan, area=_area(listed))
            for code, listed in self.answers.plans.items()
        }
        self.fields["plan"] = _radios(_("Choose a plan"), plans)
        if self.answers.leaving:
            self.drop("kind", "type")

    def clean(self) -> dict[str, Any]:
        given = self.cleaned_data
        if leaving := self.answers.leaving:
            given |= {"kind": Kind.MOVE_IN, "type": leaving.customer.type}
        listed = self.answers.plans.get(given.get("plan", ""))
        if (
            listed
            and listed.terms.eligibility.individuals_only
            and given.get("type") == Customer.Type.COMPANY
        ):
            self.add_error("plan", gettext("This plan is only for individuals and sole proprietors."))
        return given


class SitePage(Page):
    site_postcode = text_field(
        parsers.parse_postcode, _("Postcode of the place of use"), NUMERIC | {"autocomplete": "postal-code"}
    )
    site_address = text_field(
        parsers.parse_address,
        _("Address of the place of use"),
        {"autocomplete": "street-address"},
        help_text=_("From the prefecture to the building and the room number."),
    )
    wished_on = forms.DateField(
        label=_("First day of use"),
        input_formats=["%Y-%m-%d"],
        widget=forms.DateInput({"type": "date"}, "%Y-%m-%d"),
    )
    supply_point = text_field(
        parse_supply_point,
        _("Supply point number (22 digits)"),
        NUMERIC,
        help_text=_("It is on your present retailer's slip or web site."),
    )
    old_retailer = text_field(_line(100), _("Your present retailer"))
    old_customer_number = text_field(_line(40), _("Your customer number with them"))

    def fit(self) -> None:
        listed, today = self.answers.listed, self.answers.today
        if self.answers.given["kind"] == Kind.SWITCH:
            self.drop("wished_on")
        else:
            self.drop("old_retailer", "old_customer_number")
            self.fields["wished_on"].widget.attrs |= {"min": today, "max": today + FURTHEST_AHEAD}
            self.fields["supply_point"].required = False
            self.fields["supply_point"].help_text = _("If you do not know it, leave it empty.")
        if listed.terms.size and not listed.follows_demand:
            self.fields["size"] = size_field(listed)
        for number, condition in enumerate(listed.terms.eligibility.confirm):
            self.fields[f"declared_{number}"] = forms.BooleanField(
                label=gettext("The place meets this condition: {condition}").format(
                    condition=localised(condition)
                )
            )

    def clean_site_address(self) -> str:
        address, listed = self.cleaned_data["site_address"], self.answers.listed
        if prefecture := prefecture_outside(listed.terms.area, address):
            text = gettext("This plan is for the {area} area, which does not include {prefecture}.")
            raise forms.ValidationError(text.format(area=_area(listed), prefecture=prefecture))
        return address

    def clean_wished_on(self) -> date:
        day, today = self.cleaned_data["wished_on"], self.answers.today
        if not today <= day <= today + FURTHEST_AHEAD:
            text = gettext("Choose a day from today to {last}. If you have moved in already, please call us.")
            raise forms.ValidationError(text.format(last=long_date(today + FURTHEST_AHEAD)))
        return day

    def clean_supply_point(self) -> str:
        number, listed = self.cleaned_data["supply_point"], self.answers.listed
        if number and not number.startswith(listed.terms.area):
            text = gettext("This number is in the {found} area, but the plan is for the {area} area.")
            raise forms.ValidationError(text.format(found=localised(AREAS[number[:2]]), area=_area(listed)))
        return number


class HolderPage(Page):
    name = text_field(_line(100), _("Name of the contract holder"), {"autocomplete": "name"})
    name_kana = text_field(parsers.parse_kana, _("Its reading, in kana"))
    phone = text_field(parsers.parse_phone, _("Your phone number"), {"type": "tel", "autocomplete": "tel"})
    email = email_field(help_text=_("We will send a link there to complete your application."))
    postcode = text_field(
        parsers.parse_postcode, _("Postcode for letters (optional)"), NUMERIC, required=False
    )
    address = text_field(
        parsers.parse_address,
        _("Address for letters (optional)"),
        required=False,
        help_text=_("Only if it is not the place of use."),
    )

    def fit(self) -> None:
        if self.answers.given["kind"] == Kind.SWITCH:
            self.fields["name"].help_text = _("Exactly as it is on your present contract.")

    def clean(self) -> dict[str, Any]:
        for name, other in (("postcode", "address"), ("address", "postcode")):
            if self.cleaned_data.get(name) == "" and self.data.get(other, "").strip():
                self.add_error(name, gettext("Enter both the postcode and the address, or neither."))
        return self.cleaned_data


class PaymentPage(Page):
    payment = _radios(_("How will you pay?"), ())
    nanaco = text_field(
        PARSERS["nanaco"],
        _("nanaco number"),
        NUMERIC,
        help_text=_("The 16 digits on the back of the card, or in the app."),
    )
    delivery = _radios(
        _("How shall we send bills and contract papers?"),
        {
            Customer.Delivery.EMAIL: format_lazy(_("By e-mail. {consent}"), consent=CONSENT_WORDING),
            Customer.Delivery.PAPER: _("On paper, by post"),
        },
        help_text=_("If you have other contracts with us, this choice applies to them too."),
    )

    def fit(self) -> None:
        leaving, ways = self.answers.leaving, {}
        if self.answers.takes_debit:
            if leaving and leaving.account_number:
                ways["same_account"] = gettext("Direct debit from the same account ({number})").format(
                    number=masked("account_number", leaving.passbook_number)
                )
            ways["debit"] = gettext("Direct debit (you give the account next)")
        ways["invoice"] = gettext("By transfer, when each bill arrives")
        self.fields["payment"].choices = ways  # type: ignore[attr-defined]
        points = self.answers.listed.terms.points
        if points and points.scheme:
            label = gettext("{scheme}: member number").format(scheme=localised(points.scheme))
            self.fields["member_number"] = text_field(partial(_member_number, (points.scheme, points)), label)
        if not points or points.scheme:
            self.drop("nanaco")
        elif leaving and leaving.nanaco:
            self.fields["nanaco"].required = False
            self.fields["nanaco"].help_text = gettext("Leave it empty to keep your card, {number}.").format(
                number=masked("nanaco", leaving.nanaco)
            )
