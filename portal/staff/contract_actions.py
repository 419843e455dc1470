"""Dated changes to a contract. What has been billed stays as it is."""

from typing import Any

from django import forms
from django.utils.formats import date_format
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.changes import change_conditions, change_day, change_relief, first_unbilled_month
from billing.contracts.importing.columns import PARSERS, RATE_PREFIX
from billing.contracts.models import Contract, LevyRelief
from billing.contracts.records import terms_for
from billing.contracts.review import review_contract
from billing.rating.checks import RELIEF_RATIOS, check_relief
from common.errors import Refusal
from common.fields import MonthFormField
from portal.staff import contract_forms
from portal.staff.action_page import ActionPage
from portal.staff.components import Panel, Table, field_label, field_text, link, table_of
from portal.staff.forms import ParsedField
from tariffs.book import TariffBook
from tariffs.wording import rate_label


def conditions_table(contract: Contract) -> Table:
    rows = []
    for row in contract.conditions.select_related("plan"):
        details = [
            f"{field_label(row, name)}: {field_text(row, name)}"
            for name in contract_forms.CONDITIONS_FIELDS[1:]
            if getattr(row, name)
        ]
        prices = [f"{rate_label(name)}: {price:,}" for name, price in row.contract_terms().rates.items()]
        rows.append((row.effective_from, link(row.plan), "\n".join(details + prices)))
    return Table(_("contract conditions"), [_("in force from"), _("plan"), _("Size and agreed prices")], rows)


def relief_table(contract: Contract) -> list[Panel]:
    return table_of(
        _("levy relief"), contract.reliefs.all(), ["first_bill_month", "last_bill_month", "ratio", "share"]
    )


class ConditionsForm(forms.Form):
    effective_from = forms.DateField(label=_("in force from"))

    class Media:
        js = ["staff/plan-fields.js"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields |= contract_forms.conditions_fields() | {"exception": contract_forms.exception_field()}


class ChangeConditions(ActionPage):
    slug = "conditions"
    title = _("Change plan, size or prices")
    explanation = _("The new conditions apply from the day you give, which must not be billed yet.")
    permission = "contracts.change_contract"
    form_class = ConditionsForm

    def preview(self) -> list[Panel]:
        return [conditions_table(self.record)]

    def get_initial(self) -> dict[str, Any]:
        record = contract_forms.locked_record(self.record)
        latest = record.conditions[-1]
        return {
            "effective_from": max(change_day(record), latest.effective_from),
            **{name: getattr(latest, name) for name in contract_forms.CONDITIONS_FIELDS},
            **{RATE_PREFIX + name: price for name, price in latest.rates.items()},
        }

    def perform(self, form: Any) -> str:
        values, record = form.cleaned_data, contract_forms.locked_record(self.record)
        if values["effective_from"] < record.contract.start:
            raise Refusal(
                "Supply starts on {day}, so a change cannot begin earlier.",
                field="effective_from",
                day=record.contract.start,
            )
        wanted = contract_forms.conditions_from(values, values["effective_from"])
        if not change_conditions(record, wanted, effective_from=wanted.effective_from):
            raise Refusal("This is what the contract already has.")
        breaches = review_contract(record.contract, wanted, TariffBook())
        if breaches and not values["exception"]:
            raise next(iter(breaches.values()))
        contract_forms.save_dated_rows(contract=self.record, relation="conditions", rows=record.conditions)
        contract_forms.record_exceptions(
            contract=self.record,
            rules=list(breaches),
            reason=values["exception"],
            recorded_by=self.request.user.get_username(),
        )
        return gettext("The conditions change on {day}.").format(day=date_format(wanted.effective_from))


class ReliefForm(forms.Form):
    ratio = forms.TypedChoiceField(
        label=_("relief ratio"),
        choices=[
            ("", _("No relief from the next bill on")),
            *((str(ratio), f"{ratio:.0%}") for ratio in RELIEF_RATIOS),
        ],
        coerce=PARSERS["levy_relief"],
        required=False,
    )
    share = ParsedField(PARSERS["levy_relief_share"], label=_("certified share of use"), initial=1)
    first_bill_month = MonthFormField(label=_("first bill month"))
    last_bill_month = MonthFormField(label=_("last bill month"), required=False)


class ChangeRelief(ActionPage):
    slug = "relief"
    title = _("Set levy relief")
    explanation = _("For a certified site. This replaces any relief from its first bill month on.")
    permission = "contracts.change_contract"
    form_class = ReliefForm
    aliases = {"levy_relief": "ratio", "levy_relief_share": "share", "levy_relief_to": "last_bill_month"}

    def preview(self) -> list[Panel]:
        return relief_table(self.record)

    def get_initial(self) -> dict[str, Any]:
        return {"first_bill_month": first_unbilled_month(contract_forms.locked_record(self.record))}

    def perform(self, form: Any) -> str:
        record = contract_forms.locked_record(self.record)
        wanted = LevyRelief(**form.cleaned_data) if form.cleaned_data["ratio"] else None
        if wanted:
            check_relief(terms_for(record.conditions[-1], TariffBook()), wanted.ratio, wanted.share)
        if not change_relief(record, wanted):
            raise Refusal("This is what the contract already has.")
        contract_forms.save_dated_rows(contract=self.record, relation="reliefs", rows=record.reliefs)
        return gettext("The levy relief has been changed.")
