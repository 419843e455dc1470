"""Pricing a contract's period from what is stored, without writing anything."""

from dataclasses import dataclass, field, replace
from datetime import date

from billing.contracts.models import Conditions, Contract
from billing.invoicing.demand import demand_spells
from billing.invoicing.heading import UsageSource
from billing.invoicing.metered import metered_usage
from billing.invoicing.models import Invoice, OneOffCharge
from billing.invoicing.periods import Period
from billing.invoicing.records import Records
from billing.invoicing.stretches import DatedTerms, Stretch, cut_at, cut_period, parts_of
from billing.metering.estimates.workings import AgreedUsage
from billing.rating.engine import rate
from billing.rating.inputs import Relief, Request
from billing.rating.results import Bill
from tariffs.book import TariffBook
from tariffs.figures import Indices


@dataclass(slots=True)
class Draft:
    """`conditions` are those in force on the period's last day."""

    contract: Contract
    conditions: Conditions
    one_offs: list[OneOffCharge]
    usage_source: UsageSource
    request: Request
    bill: Bill
    agreed_usage: AgreedUsage | None = None
    replaces: Invoice | None = field(default=None, kw_only=True)
    reason: str = field(default="", kw_only=True)


def draft_invoice(
    book: TariffBook, records: Records, period: Period, indices: Indices | None = None
) -> Draft:
    """Raises `MissingInput` or `Refusal` if it cannot be priced. Only a forecast gives `indices`."""
    stretches = stretches_of(book, records, period)
    spells = demand_spells(records, period, stretches)
    for spell in spells[1:]:
        stretches = cut_at(stretches, spell.start)
    metered = metered_usage(records, period.bill_month, [stretch.span for stretch in stretches])
    request = Request(
        bill_month=period.bill_month,
        metering=period.metering,
        parts=parts_of(stretches, metered.usages, spells),
        indices=indices or book.indices(period.bill_month),
        power_factor=metered.power_factor,
        maintenance=metered.maintenance,
        relief=_relief(records, period.bill_month),
        one_offs=tuple(item.as_input() for item in records.unbilled_one_offs),
    )
    conditions = [row for row in records.conditions if row.effective_from < period.end][-1]
    bill = rate(request, book.terms)
    return Draft(
        records.contract, conditions, records.unbilled_one_offs, metered.source, request, bill, metered.agreed
    )


def bill_by_rules_of(book: TariffBook, draft: Draft, invoice: Invoice) -> Bill:
    """The draft's bill by the rules that the invoice was issued under: a new rule is no change of inputs."""
    rule = invoice.request.credit_keeps_tax
    if rule == draft.request.credit_keeps_tax:
        return draft.bill
    return rate(replace(draft.request, credit_keeps_tax=rule), book.terms)


def stretches_of(book: TariffBook, records: Records, period: Period) -> list[Stretch]:
    dated = [DatedTerms(row.effective_from, row.plan_id, row.contract_terms()) for row in records.conditions]
    return cut_period(book, period.start, period.end, dated)


def _relief(records: Records, month: date) -> Relief | None:
    for row in reversed(records.reliefs):
        if row.first_bill_month <= month <= (row.last_bill_month or date.max):
            return Relief(row.ratio, row.share)
    return None
