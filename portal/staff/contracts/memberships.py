"""A contract's member numbers in points schemes other than nanaco."""

from typing import Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.columns import PARSERS
from billing.contracts.memberships import member_numbers_of, schemes_of, set_member_number
from billing.contracts.models import Contract
from common.formats import masked
from common.text import localised
from portal.staff.contracts.step_page import StepPage
from portal.staff.core.components import Facts, Panel
from portal.staff.core.forms import ParsedField
from tariffs.book import TariffBook


class SetMemberNumber(StepPage):
    slug = "member_number"
    title = _("Set the points member number")
    explanation = _("Points granted from now on go to the new number, including those that are pending.")

    @classmethod
    def applies_to(cls, record: Contract) -> bool:
        return bool(schemes_of(record.conditions.all(), TariffBook()))

    def preview(self) -> list[Panel]:
        return membership_panels(self.record)

    def extra_fields(self) -> dict[str, forms.Field]:
        schemes = schemes_of(self.record.conditions.all(), TariffBook())
        choices = [(key, localised(name)) for key, (name, _rule) in reversed(schemes.items())]
        return {
            "scheme": forms.ChoiceField(label=_("points scheme"), choices=choices),
            "member_number": ParsedField(PARSERS["member_number"], label=_("member number")),
        }

    def perform(self, form: Any) -> str:
        values = {name: form.cleaned_data[name] for name in ("scheme", "member_number")}
        set_member_number(contract=self.record, act=self.audit(form), **values)
        return gettext("The member number has been saved.")


def membership_panels(contract: Contract) -> list[Panel]:
    rows = [
        (scheme, masked("member_number", number) or _("Not registered yet"))
        for scheme, number in member_numbers_of(contract, TariffBook())
    ]
    return [Facts(_("member number"), rows)] if rows else []
