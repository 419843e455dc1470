"""Pricing one period of a contract: building the engine's request from stored data, and rating it."""

from dataclasses import dataclass, field, replace
from datetime import date, timedelta

from billing.contracts.models import Conditions, Contract
from billing.contracts.options import held_on
from billing.contracts.state import ContractState
from billing.invoicing.calendars import Period
from billing.invoicing.models import Invoice, OneOffCharge
from billing.invoicing.pricing.demand import demand_windows
from billing.invoicing.pricing.inputs import BillingInputs
from billing.invoicing.pricing.metered import metered_usage
from billing.invoicing.pricing.segments import DatedTerms, Segment, add_figures, cut_at, cut_period, parts_of
from billing.invoicing.snapshot import UsageSource
from billing.metering.estimates.workings import AgreedUsage
from billing.rating.engine import rate
from billing.rating.inputs import Relief, Request
from billing.rating.results import Bill
from common.months import add_months
from tariffs.book import TariffBook
from tariffs.index_values import Indices


@dataclass(frozen=True, slots=True)
class NextPeriod:
    """The period after a bill's: the plan that it starts on, and the reading day that is to close it."""

    plan_id: int
    end: date


@dataclass(slots=True)
class InvoiceDraft:
    """A priced bill that is ready to be issued. `conditions` are those of the period's last day."""

    contract: Contract
    conditions: Conditions
    one_offs: list[OneOffCharge]
    usage_source: UsageSource
    request: Request
    bill: Bill
    agreed_usage: AgreedUsage | None = None
    following: NextPeriod | None = field(default=None, kw_only=True)
    replaces: Invoice | None = field(default=None, kw_only=True)
    reason: str = field(default="", kw_only=True)


def draft_invoice(
    book: TariffBook, inputs: BillingInputs, period: Period, indices: Indices | None = None
) -> InvoiceDraft:
    """Price one period of a contract from stored data, without saving.

    Raises `MissingInput` or `Refusal` if it cannot be priced. Only a forecast gives its own `indices`.
    """
    segments = segments_of(book, inputs, period)
    windows = demand_windows(inputs, period, segments)
    for window in windows[1:]:
        segments = cut_at(segments, window.start)
    metered = metered_usage(inputs, period.bill_month, [segment.span for segment in segments])
    parts = parts_of(segments, metered.usages, windows)
    add_figures(book, parts, period.bill_month, metered.half_hours, metered.scale)
    request = Request(
        bill_month=period.bill_month,
        metering=period.metering,
        parts=parts,
        indices=indices or book.indices(period.bill_month),
        power_factor=metered.power_factor,
        maintenance=metered.maintenance,
        relief=_relief(inputs, period.bill_month),
        one_offs=tuple(item.as_input() for item in inputs.unbilled_one_offs),
        options=_options(book, inputs, period),
        methods=inputs.methods,
    )
    conditions = [row for row in inputs.conditions if row.effective_from < period.end][-1]
    bill = rate(request, book.terms)
    return InvoiceDraft(
        inputs.contract,
        conditions,
        inputs.unbilled_one_offs,
        metered.source,
        request,
        bill,
        metered.agreed,
        following=_following(inputs, period),
    )


def _following(inputs: BillingInputs, period: Period) -> NextPeriod | None:
    if period.end == inputs.contract.end:
        return None
    conditions = [row for row in inputs.conditions if row.effective_from <= period.end][-1]
    return NextPeriod(
        conditions.plan_id, inputs.calendar.metering_period(add_months(period.bill_month, 1)).end
    )


def bill_by_rules_of(book: TariffBook, draft: InvoiceDraft, invoice: Invoice) -> Bill:
    """The draft's bill by the rules that the invoice was issued under: a new rule is no change of inputs."""
    rule = invoice.request.credit_keeps_tax
    if rule == draft.request.credit_keeps_tax:
        return draft.bill
    return rate(replace(draft.request, credit_keeps_tax=rule), book.terms)


def segments_of(book: TariffBook, inputs: BillingInputs, period: Period) -> list[Segment]:
    """Cut the period wherever the contract's conditions or its plan's version change."""
    dated = [DatedTerms(row.effective_from, row.plan_id, row.contract_terms()) for row in inputs.conditions]
    return cut_period(book, period.start, period.end, dated)


def _options(book: TariffBook, inputs: BillingInputs, period: Period) -> tuple[str, ...]:
    state = ContractState(inputs.contract, inputs.conditions, options=inputs.options)
    return held_on(state, period.end - timedelta(1), book, since=period.start)


def _relief(inputs: BillingInputs, month: date) -> Relief | None:
    for row in reversed(inputs.reliefs):
        if row.first_bill_month <= month <= (row.last_bill_month or date.max):
            return Relief(row.ratio, row.share)
    return None
