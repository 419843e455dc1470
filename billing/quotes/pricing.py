"""From a well-formed quote request to a bill."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from billing.invoicing.pricing.segments import DatedTerms, DemandWindow, add_figures, cut_period, parts_of
from billing.quotes.schema import LONGEST_PERIOD_DAYS, QuoteContract, QuoteRequest, QuoteUsage
from billing.quotes.stand_ins import stand_in
from billing.rating.checks import check_contract, check_relief, check_size_limits, size_in_plan_unit
from billing.rating.engine import rate
from billing.rating.inputs import ContractTerms, MeteringPeriod, Relief, Request, Usage
from billing.rating.measure import Span, measure_half_hours, measure_total
from billing.rating.results import Bill
from billing.rating.rounding import to_whole
from common.errors import Refusal, excerpt
from common.months import month_of
from tariffs.book import TariffBook
from tariffs.terms import Terms
from tariffs.terms.calendar import SLOTS_A_DAY


def price_quote(book: TariffBook, quote: QuoteRequest) -> Bill:
    """Price a request by the same engine as an invoice. Raises `Refusal` if it does not fit its plan."""
    metering = _metering_period(quote)
    plan = book.plan(quote.plan)
    terms = book.version_on(plan.pk, quote.start).terms
    contract = _contract_terms(terms, quote.contract)
    segments = cut_period(book, quote.start, quote.end, [DatedTerms(quote.start, plan.pk, contract)])
    spans = [segment.span for segment in segments]
    half_hours, scale = _half_hours(spans, quote.usage)
    usages = _measure(spans, quote.usage, half_hours, scale)
    bill_month = quote.bill_month or month_of(metering.end)
    parts = parts_of(segments, usages, [DemandWindow(quote.start, quote.usage.previous_peak_kw)])
    add_figures(book, parts, bill_month, half_hours, scale)
    request = Request(
        bill_month=bill_month,
        metering=metering,
        parts=parts,
        indices=book.indices(bill_month),
        power_factor=quote.usage.power_factor,
        maintenance=quote.usage.maintenance,
        relief=_relief(terms, quote.contract),
        options=_options(spans, quote.contract),
    )
    return rate(request, stand_in(request, quote, book.terms).__getitem__)


def _metering_period(quote: QuoteRequest) -> MeteringPeriod:
    whole = quote.metering_period or quote
    if quote.end <= quote.start:
        raise Refusal("The period must end after it starts.", field="end")
    if whole.start > quote.start or whole.end < quote.end:
        raise Refusal("The metering period must contain the days billed.", field="metering_period")
    if (whole.end - whole.start).days > LONGEST_PERIOD_DAYS:
        raise Refusal("A period may be at most {limit} days.", field="end", limit=LONGEST_PERIOD_DAYS)
    return MeteringPeriod(whole.start, whole.end, whole.start)


def _contract_terms(terms: Terms, given: QuoteContract) -> ContractTerms:
    size = size_in_plan_unit(terms, {"amperes": given.amperes, "kva": given.kva, "kw": given.kw})
    factor = None if given.power_factor is None else to_whole(given.power_factor)
    contract = ContractTerms(
        size, given.rates, given.reserve or "", given.procurement_exempt, given.carbon_neutral, factor
    )
    check_contract(terms, contract)
    check_size_limits(terms, size)
    return contract


def _options(spans: Sequence[Span], given: QuoteContract) -> tuple[str, ...]:
    for code in given.options:
        if not any(code in span.terms.options for span in spans):
            raise Refusal("This plan has no option “{code}”.", field="options", code=excerpt(code))
    return tuple(sorted(set(given.options)))


def _relief(terms: Terms, given: QuoteContract) -> Relief | None:
    if not given.levy_relief and given.levy_relief_share is None:
        return None
    share = Decimal(1) if given.levy_relief_share is None else given.levy_relief_share
    relief = Relief(given.levy_relief or Decimal(0), share)
    check_relief(terms, relief.ratio, relief.share)
    return relief


def _measure(
    spans: Sequence[Span], usage: QuoteUsage, half_hours: NDArray[Any] | None, scale: int
) -> list[Usage]:
    terms = spans[0].terms
    if usage.power_factor is not None and not 1 <= usage.power_factor <= 100:
        raise Refusal("A power factor is a percentage from 1 to 100.", field="power_factor")
    if usage.maintenance and not terms.has_maintenance_prices:
        raise Refusal("This does not apply to the plan.", field="maintenance")
    if half_hours is not None:
        return measure_half_hours(spans, half_hours, scale)
    if usage.kwh is None and not terms.is_reserve:
        raise Refusal("Give either kwh or half_hours.", field="usage")
    return measure_total(spans, usage.kwh or Decimal(0), usage.peak_kw)


def _half_hours(spans: Sequence[Span], usage: QuoteUsage) -> tuple[NDArray[Any] | None, int]:
    """The half-hours, if any are given, as whole numbers of a kWh's fraction, and that fraction's divisor."""
    if usage.half_hours is None:
        return None, 1
    if usage.kwh is not None or usage.peak_kw is not None:
        raise Refusal("With half_hours, leave out kwh and peak_kw: they follow from it.", field="usage")
    needed = (spans[-1].end - spans[0].start).days * SLOTS_A_DAY
    if len(usage.half_hours) != needed:
        raise Refusal(
            "The period has {needed} half-hours, but {given} were given.",
            field="half_hours",
            needed=needed,
            given=len(usage.half_hours),
        )
    # Python's own integers, so that any number of decimals stays exact.
    scale = 10 ** max(0, *(-int(value.as_tuple().exponent) for value in usage.half_hours))
    return np.array([int(Fraction(value) * scale) for value in usage.half_hours], dtype=object), scale
