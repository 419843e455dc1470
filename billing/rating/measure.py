"""From meter data to the whole kWh, by band and season, that a plan prices."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from operator import add
from typing import Any

from numpy.typing import NDArray

from billing.rating.bands import days_between, sums_by_band
from billing.rating.inputs import BandUsage, SpotUse, Usage
from billing.rating.rounding import (
    apportion,
    apportion_among_used,
    divide_half_up,
    share_among_used,
    share_out,
    to_whole,
)
from common.errors import MissingInput
from tariffs.terms import Terms
from tariffs.terms.calendar import SLOTS_A_DAY


@dataclass(slots=True)
class Span:
    """The days of one part and the terms they are measured by. `size` is its agreed size, if it has one."""

    start: date
    end: date
    terms: Terms
    size: Decimal | None = None


def measured_alike(one: Terms, other: Terms) -> bool:
    """Whether two sets of terms split usage into the same time bands and seasons."""
    windows = [[band.windows for band in each.energy.bands] if each.energy else [] for each in (one, other)]
    seasons = [{code: season.ranges for code, season in each.seasons.items()} for each in (one, other)]
    return (windows[0], seasons[0], one.summer, one.holidays) == (
        windows[1],
        seasons[1],
        other.summer,
        other.holidays,
    )


def measure_half_hours(spans: Sequence[Span], values: NDArray[Any], scale: int = 1000) -> list[Usage]:
    """Each span's usage, from whole numbers of 1/`scale` kWh that start at 00:00 on the first span's day."""
    sums, peaks, offset = [], [], 0
    for span in spans:
        half_hours = values[offset : offset + (span.end - span.start).days * SLOTS_A_DAY]
        offset += len(half_hours)
        sums.append(sums_by_band(span.terms, span.start, span.end, half_hours))
        peaks.append(int(half_hours[half_hours.argmax()]))
    exact = list(map(sum, sums))
    totals = apportion(divide_half_up(sum(exact), scale), exact, scale)
    return [
        Usage(kwh, _bands(span.terms, kwh, by_band, scale), Decimal(peak * 2) / scale, not peak)
        for span, kwh, by_band, peak in zip(spans, totals, sums, peaks, strict=True)
    ]


def use_by_spot_price(values: NDArray[Any], prices: NDArray[Any], scale: int = 1000) -> SpotUse:
    """Sum half-hours of 1/`scale` kWh by their spot prices, in sen."""
    by_price: defaultdict[int, int] = defaultdict(int)
    for price, value in zip(prices.tolist(), values.tolist(), strict=True):
        if value:
            by_price[price] += value
    rising = tuple(sorted(by_price))
    return SpotUse(rising, tuple(by_price[price] for price in rising), scale)


def _bands(terms: Terms, kwh: int, sums: list[int], scale: int) -> tuple[BandUsage, ...]:
    if count := len(terms.seasons):
        by_band = [sums[at : at + count] for at in range(0, len(sums), count)]
        kwhs = apportion_among_used(kwh, list(map(sum, by_band)), scale)
        return tuple(
            BandUsage(total, 0, apportion_among_used(total, seasons, scale))
            for total, seasons in zip(kwhs, by_band, strict=True)
        )
    others, summers = sums[::2], sums[1::2]
    totals = apportion(kwh, list(map(add, others, summers)), scale)
    if not any(summers):
        return tuple(map(BandUsage, totals))
    # A band used only in summer is all summer, even when rounding leaves it an extra kWh.
    return tuple(
        BandUsage(total, total if summer and not other else min(total, divide_half_up(summer, scale)))
        for total, other, summer in zip(totals, others, summers, strict=True)
    )


def measure_total(
    spans: Sequence[Span],
    kwh: Decimal,
    peak_kw: Decimal | None = None,
    band_kwh: Sequence[int] | None = None,
) -> list[Usage]:
    """Each span's usage, from the period's total: shared by days × contract size, and into seasons by days.

    A plan with time bands needs `band_kwh`, which only an agreement with the customer can supply.
    """
    if peak_kw is None and kwh == 0:
        peak_kw = Decimal(0)
    weights = _weights(spans)
    whole = to_whole(kwh)
    usages = []
    for span, total in zip(spans, share_out(whole, weights), strict=True):
        days = days_by_season(span.terms, span.start, span.end)
        by_band = share_out(total, _band_weights(span.terms, band_kwh))
        bands = tuple(spread_over_seasons(span.terms, band, days) for band in by_band)
        usages.append(Usage(total, bands, peak_kw, kwh == 0))
    return usages


def days_by_season(terms: Terms, start: date, end: date) -> list[int]:
    """How many of these days are in each of `terms.year.codes`."""
    places = list(map(terms.year.place_of, days_between(start, end)))
    return [places.count(place) for place in range(len(terms.year.codes))]


def spread_over_seasons(terms: Terms, kwh: int, weights: Sequence[int]) -> BandUsage:
    """A band's kWh, shared in proportion to a weight for each of `terms.year.codes`."""
    if terms.seasons:
        return BandUsage(kwh, 0, share_among_used(kwh, weights))
    return BandUsage(kwh, divide_half_up(kwh * weights[1], sum(weights)))


def _band_weights(terms: Terms, band_kwh: Sequence[int] | None) -> Sequence[int]:
    if terms.energy is None or not terms.has_time_bands:
        return [1]
    if band_kwh is None or len(band_kwh) != len(terms.energy.bands):
        raise MissingInput(
            "usage", "This plan has time bands, so it needs half-hourly usage.", field="half_hours"
        )
    return band_kwh


def _weights(spans: Sequence[Span]) -> list[int]:
    days = [(span.end - span.start).days for span in spans]
    sizes = [in_kw(span.size, span.terms.size.unit) for span in spans if span.size and span.terms.size]
    if len(sizes) < len(spans):
        return days
    return [count * int(size * 10) for count, size in zip(days, sizes, strict=True)]


def in_kw(size: Decimal, unit: str) -> Decimal:
    """A contract size in kW, where 10 A or 1 kVA count as 1 kW."""
    return size / 10 if unit == "amperes" else size
