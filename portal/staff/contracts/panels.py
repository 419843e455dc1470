"""The tables and alerts about a contract that its page and its steps' pages show."""

from collections.abc import Iterator
from datetime import date

from django.utils.formats import date_format
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.history_wording import change_lines, reading_day_text
from billing.contracts.models import Contract, ContractEvent
from billing.invoicing.demand_review import demand_to_review
from billing.workflows.lifecycle.conditions import locks_of
from common.months import add_months, parse_month
from portal.staff.contracts.contract_forms import CONDITIONS_FIELDS
from portal.staff.core.components import (
    EMPTY,
    Alert,
    Facts,
    Panel,
    Table,
    facts_of,
    field_label,
    field_text,
    link,
    month_text,
    table_of,
)
from tariffs.wording import rate_label

ROWS_SHOWN = 100


def summary(contract: Contract) -> Facts:
    return Facts(_("contract"), facts_of(contract, ["code", "customer", "supply_point", "start", "end"]))


def reading_days_table(contract: Contract) -> Table:
    rows = [
        (reading_day_text(day), month_text(add_months(parse_month(until), -1)))
        for until, day in contract.earlier_reading_days
    ]
    headings = [_("usual reading day"), _("last bill month")]
    return Table(_("usual reading day"), headings, [*rows, (reading_day_text(contract.reading_day), EMPTY)])


def conditions_table(contract: Contract, today: date) -> Table:
    rows = []
    for row in contract.conditions.select_related("plan"):
        details = [
            f"{field_label(row, name)}: {field_text(row, name)}"
            for name in CONDITIONS_FIELDS[1:]
            if getattr(row, name)
        ]
        prices = [f"{rate_label(name)}: {price:,}" for name, price in row.contract_terms().rates.items()]
        rows.append((row.effective_from, link(row.plan), "\n".join(details + prices)))
    headings = [_("in force from"), _("plan"), _("Size and agreed prices")]
    return Table(_("contract conditions"), headings, rows, note=" ".join(_commitment_notes(contract, today)))


def _commitment_notes(contract: Contract, today: date) -> Iterator[str]:
    commitments = locks_of(contract, today)
    if commitments.plan_until:
        yield gettext("The plan cannot change before {day}.").format(day=date_format(commitments.plan_until))
    if commitments.size_until:
        day = date_format(commitments.size_until)
        yield gettext("The contract size cannot change before {day}.").format(day=day)


def demand_alerts(contract: Contract, today: date) -> Iterator[Alert]:
    for kw in demand_to_review(today=today, contracts=Contract.objects.filter(pk=contract.pk)).values():
        text = gettext("Contract power has reached {kw} kW. Agree a contract power with the customer.")
        yield Alert(text.format(kw=f"{kw:,f}"), "warning")


def relief_table(contract: Contract) -> list[Panel]:
    return table_of(
        _("levy relief"), contract.reliefs.all(), ["first_bill_month", "last_bill_month", "ratio", "share"]
    )


def equipment_table(contract: Contract) -> list[Panel]:
    return table_of(_("equipment changes"), contract.equipment_changes.all(), ["day", "kind", "agreed_kw"])


def one_offs_table(contract: Contract) -> list[Panel]:
    charges = contract.one_offs.select_related("invoice").order_by("-pk")[:ROWS_SHOWN]
    return table_of(
        _("one-off charges and credits"), charges, ["label", "amount", "taxable", "invoice"], figures=[1]
    )


def exceptions_table(contract: Contract) -> list[Panel]:
    columns = ["rule", "reason", "change_day", "recorded_by", "recorded_at"]
    return table_of(_("eligibility exceptions"), contract.exceptions.all(), columns)


def history_table(contract: Contract) -> list[Panel]:
    rows = [
        (
            event.get_kind_display(),
            event.effective_from or EMPTY,
            "\n".join(change_lines(event)),
            event.reason or EMPTY,
            f"{event.recorded_by}\n{field_text(event, 'recorded_at')}",
        )
        for event in contract.events.order_by("-pk")
    ]
    step, day, reason, by = (
        field_label(ContractEvent, name) for name in ("kind", "effective_from", "reason", "recorded_by")
    )
    return [Table(_("contract history"), [step, day, _("What changed"), reason, by], rows)] if rows else []
