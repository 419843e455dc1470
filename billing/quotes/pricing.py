"""From a well-formed quote request to a bill."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

import numpy as np

from billing.invoicing.pricing.segments import DatedTerms, DemandWindow, cut_period, parts_of
from billing.quotes.schema import LONGEST_PERIOD_DAYS, QuoteContract, QuoteRequest, QuoteUsage
from billing.rating.checks import check_contract, check_relief, check_size_limits, size_in_plan_unit
from billing.rating.engine import rate
from billing.rating.inputs import ContractTerms, MeteringPeriod, Relief, Request, Usage
from billing.rating.measure import Span, measure_half_hours, measure_total
from billing.rating.results import Bill
from common.errors import Refusal
from common.months import month_of
from tariffs.book import TariffBook
from tariffs.index_values import ImportPrices, Indices
from tariffs.terms import Terms
from tariffs.terms.calendar import SLOTS_A_DAY
from tariffs.terms.charges import PublishedFuel


def price_quote(book: TariffBook, quote: QuoteRequest) -> Bill:
    """Price a request by the same engine as an invoice. Raises `Refusal` if it does not fit its plan."""
    metering = _metering_period(quote)
    plan = book.plan(quote.plan)
    terms = book.version_on(plan.pk, quote.start).terms
    contract = _contract_terms(terms, quote.contract)
    segments = cut_period(book, quote.start, quote.end, [DatedTerms(quote.start, plan.pk, contract)])
    usages = _measure([segment.span for segment in segments], quote.usage)
    bill_month = quote.bill_month or month_of(metering.end)
    request = Request(
        bill_month=bill_month,
        metering=metering,
        parts=parts_of(segments, usages, [DemandWindow(quote.start, quote.usage.previous_peak_kw)]),
        indices=_indices(book, quote, terms, bill_month),
        power_factor=quote.usage.power_factor,
        maintenance=quote.usage.maintenance,
        relief=_relief(terms, quote.contract),
    )
    return rate(request, book.terms)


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
    contract = ContractTerms(
        size, given.rates, given.reserve or "", given.procurement_exempt, given.carbon_neutral
    )
    check_contract(terms, contract)
    check_size_limits(terms, size)
    return contract


def _relief(terms: Terms, given: QuoteContract) -> Relief | None:
    if not given.levy_relief and given.levy_relief_share is None:
        return None
    share = Decimal(1) if given.levy_relief_share is None else given.levy_relief_share
    relief = Relief(given.levy_relief or Decimal(0), share)
    check_relief(terms, relief.ratio, relief.share)
    return relief


def _indices(book: TariffBook, quote: QuoteRequest, terms: Terms, bill_month: date) -> Indices:
    indices, prices = book.indices(bill_month), quote.fuel_prices
    if prices is None:
        return indices
    if isinstance(terms.fuel, PublishedFuel) and terms.island is None:
        raise Refusal("This does not apply to the plan.", field="fuel_prices")
    return replace(indices, fuel_prices=ImportPrices(prices.crude, prices.lng, prices.coal))


def _measure(spans: Sequence[Span], usage: QuoteUsage) -> list[Usage]:
    terms = spans[0].terms
    if usage.power_factor is not None and not 1 <= usage.power_factor <= 100:
        raise Refusal("A power factor is a percentage from 1 to 100.", field="power_factor")
    if usage.maintenance and not terms.has_maintenance_prices:
        raise Refusal("This does not apply to the plan.", field="maintenance")
    if usage.half_hours is None:
        if usage.kwh is None and not terms.is_reserve:
            raise Refusal("Give either kwh or half_hours.", field="usage")
        return measure_total(spans, usage.kwh or Decimal(0), usage.peak_kw)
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
    values = np.array([int(Fraction(value) * scale) for value in usage.half_hours], dtype=object)
    return measure_half_hours(spans, values, scale)
