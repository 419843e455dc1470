"""Pricing a contract's period from what is stored, without writing anything."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from billing.contracts.models import Conditions, Contract
from billing.invoicing.demand import previous_peak
from billing.invoicing.heading import UsageSource
from billing.invoicing.metered import metered_usage
from billing.invoicing.periods import Period
from billing.invoicing.records import Records
from billing.invoicing.stretches import DatedTerms, cut_period
from billing.rating.engine import rate
from billing.rating.inputs import Relief, Request, Usage
from billing.rating.results import Bill
from tariffs.book import TariffBook


@dataclass(slots=True)
class Draft:
    """`conditions` are those in force on the period's last day."""

    contract: Contract
    conditions: Conditions
    usage_source: UsageSource
    request: Request
    bill: Bill


def draft_invoice(book: TariffBook, records: Records, period: Period) -> Draft:
    """Raises `MissingInput` or `Refusal` if the period cannot be priced."""
    dated = [DatedTerms(row.effective_from, row.plan_id, row.contract_terms()) for row in records.conditions]
    stretches = cut_period(book, period.start, period.end, dated)
    metered = metered_usage(records, [stretch.span for stretch in stretches])
    earlier_peak = None
    by_demand = [
        usage for each, usage in zip(stretches, metered.usages, strict=True) if each.contract.size is None
    ]
    if by_demand:
        earlier_peak = previous_peak(records, period)
        peak = _whole_period_peak(metered.usages)
        for usage in by_demand:
            usage.peak_kw = peak
    request = Request(
        bill_month=period.bill_month,
        metering=period.metering,
        parts=tuple(
            each.part(usage, earlier_peak) for each, usage in zip(stretches, metered.usages, strict=True)
        ),
        indices=book.indices(period.bill_month),
        power_factor=metered.power_factor,
        maintenance=metered.maintenance,
        relief=_relief(records, period.bill_month),
    )
    conditions = [row for row in records.conditions if row.effective_from < period.end][-1]
    return Draft(records.contract, conditions, metered.source, request, rate(request, book.terms))


def _whole_period_peak(usages: list[Usage]) -> Decimal | None:
    return max((usage.peak_kw for usage in usages if usage.peak_kw is not None), default=None)


def _relief(records: Records, month: date) -> Relief | None:
    for row in reversed(records.reliefs):
        if row.first_bill_month <= month <= (row.last_bill_month or date.max):
            return Relief(row.ratio, row.share)
    return None
