"""Hypothetical bills that mix one month's inputs with another's, for `change.explain_change`."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

from billing.rating.engine import rate
from billing.rating.inputs import BandUsage, Part, Request, SpotUse, Usage
from billing.rating.measure import days_by_season, spread_over_seasons
from billing.rating.proration import share_of_month
from billing.rating.results import Bill, Factor
from billing.rating.rounding import divide_half_up, share_out
from common.text import Text
from tariffs.terms import Terms
from tariffs.terms.fuel import FUEL_BLOCK, FuelFormula, PublishedFuel


@dataclass(frozen=True)
class Scenario:
    """A rating request with the terms of each of its parts, which is priced on demand."""

    request: Request
    terms: tuple[Terms, ...]

    @cached_property
    def bill(self) -> Bill:
        parts = tuple(replace(part, version=index) for index, part in enumerate(self.request.parts))
        return rate(replace(self.request, parts=parts), self.terms.__getitem__)

    def changed(self, **inputs: Any) -> "Scenario":
        return Scenario(replace(self.request, **inputs), self.terms)

    @property
    def share(self) -> Factor | None:
        """How the period would be prorated if it were one part."""
        whole = replace(self.request.parts[0], end=self.request.end)
        return share_of_month(replace(self.request, parts=(whole,)), whole, self.terms[0].proration)

    @property
    def sizes(self) -> set[tuple[Decimal, str]]:
        """The sizes that it is billed at, each with its unit."""
        return {(part.size, part.size_unit) for part in self.bill.parts}

    @property
    def season_days(self) -> Counter[str]:
        """Its days in each season, by the season's code."""
        days = Counter[str]()
        for part, terms in zip(self.request.parts, self.terms, strict=True):
            days.update(dict(zip(terms.year.codes, days_by_season(terms, part.start, part.end), strict=True)))
        return days

    @property
    def exact_kwh(self) -> Fraction:
        return sum(map(_exact_kwh, self.request.parts), Fraction(0))

    @property
    def has_fuel(self) -> bool:
        return any(part.fuel for part in self.bill.parts)

    @property
    def peak_kw(self) -> Decimal | None:
        peaks = (part.usage.peak_kw for part in self.request.parts)
        return max((peak for peak in peaks if peak is not None), default=None)


def with_period(old: Scenario, new: Scenario) -> Scenario:
    """The earlier bill's daily use and tariff, over the later bill's period."""
    days = new.request.days
    if (old.request.days, old.share) == (days, new.share):
        return old
    lengths = share_out(days, [part.days for part in old.request.parts])
    parts, terms, start = [], [], new.request.start
    for part, its_terms, length in zip(old.request.parts, old.terms, lengths, strict=True):
        if length:
            parts.append(replace(part, start=start, end=start + timedelta(length)))
            terms.append(its_terms)
            start = parts[-1].end
    kwh = divide_half_up(old.bill.kwh * days, old.request.days)
    scaled = _scaled(parts, terms, kwh, old.exact_kwh * days / old.request.days)
    request = replace(old.request, metering=new.request.metering, parts=scaled)
    return Scenario(_with_power_factor(request, old), tuple(terms))


def with_use(stretched: Scenario, old: Scenario, new: Scenario) -> Scenario:
    """The later kWh, by time band where the bands are the same, still at the earlier season's prices."""
    parts = stretched.request.parts
    if len(parts) == len(old.terms) == len(new.terms):
        usages = map(_later_use, old.request.parts, old.terms, new.request.parts, new.terms)
        parts = tuple(replace(part, usage=usage) for part, usage in zip(parts, usages, strict=True))
    else:
        parts = _scaled(parts, stretched.terms, new.bill.kwh, new.exact_kwh, new.request.parts[-1].usage.spot)
    return Scenario(_with_power_factor(replace(stretched.request, parts=parts), old), stretched.terms)


def with_size(used: Scenario, old: Scenario, new: Scenario) -> Scenario:
    """The later size, whether agreed or set by demand, still at the earlier prices.

    A size in another unit is left to the change of plan.
    """
    if old.sizes == new.sizes or len({unit for _size, unit in old.sizes | new.sizes}) > 1:
        return used
    parts, terms, later = used.request.parts, used.terms, new.request.parts
    if len(parts) == 1 < len(later):
        # The size may have changed within the later period, so split the earlier at the same days.
        shift = parts[0].start - later[0].start
        split = [replace(parts[0], start=each.start + shift, end=each.end + shift) for each in later]
        parts = tuple(
            _scaled([part], terms, each.usage.kwh, _exact_kwh(each))[0]
            for part, each in zip(split, later, strict=True)
        )
        terms *= len(later)
    likes = later if len(later) == len(parts) else [later[-1]] * len(parts)
    return Scenario(replace(used.request, parts=tuple(map(_sized_like, parts, likes))), terms)


def with_tariff(old: Scenario, new: Scenario) -> Scenario:
    """The later bill with the earlier options, spot prices, monthly figures, fuel units, levy and discount.

    A charge that only one of the plans has is as on the later bill, since it comes and goes with the plan.
    """
    paired = len(old.terms) == len(new.terms)
    before, after = old.request.indices, new.request.indices
    parts, terms, units, import_prices = [], [], {}, after.fuel_prices
    for index, (part, its_terms) in enumerate(zip(new.request.parts, new.terms, strict=True)):
        place = index if paired else -1
        former, former_terms = old.request.parts[place], old.terms[place]
        figures = part.figures | _comparable_figures(former, part, old.bill, new.bill)
        fuel, island = new.bill.parts[index].fuel, its_terms.island
        if both_have_fuel := bool(fuel and former_terms.fuel):
            fuel = old.bill.parts[place].fuel
        if both_have_fuel or (island and former_terms.island):
            island = _island_for(its_terms, former_terms)
            import_prices = before.fuel_prices if island else import_prices
        if fuel:
            units[str(index)] = fuel.unit
            same_block = not both_have_fuel or former_terms.block_kwh == its_terms.block_kwh
            figures[FUEL_BLOCK] = (
                fuel.block if same_block and fuel.block is not None else fuel.unit * its_terms.block_kwh
            )
        held = fuel and PublishedFuel(includes_government_discount=fuel.includes_government_discount)
        terms.append(its_terms.changed(fuel=held, island=island))
        spot = part.usage.spot and _spot_use(_exact_kwh(part), former.usage.spot, part.usage.spot)
        # Units are looked up by plan, and two parts on one plan may need different ones.
        parts.append(replace(part, plan=str(index), figures=figures, usage=replace(part.usage, spot=spot)))
    indices = replace(
        after,
        fuel_prices=import_prices,
        published_fuel_units=units,
        levy_unit=before.levy_unit,
        support=before.support,
    )
    # An option that the earlier bill held but did not price, as after a change of plan, is on neither bill.
    counted = {line.code for line in old.bill.lines} | set(new.request.options)
    options = tuple(code for code in old.request.options if code in counted)
    held_inputs: dict[str, Any] = {
        "relief": old.request.relief,
        "options": options,
        "methods": old.request.methods,
    }
    return Scenario(replace(new.request, parts=tuple(parts), indices=indices, **held_inputs), tuple(terms))


def with_spot_prices(step: Scenario, new: Scenario) -> Scenario:
    """A step on the later terms, with what the later bill used at each spot price."""
    pairs = zip(step.request.parts, new.request.parts, strict=True)
    return step.changed(parts=tuple(replace(part, usage=later.usage) for part, later in pairs))


def with_figures(step: Scenario, new: Scenario) -> Scenario:
    """A step on the later terms, with the later bill's monthly figures other than fuel's."""
    pairs = zip(step.request.parts, new.request.parts, strict=True)
    return step.changed(
        parts=tuple(
            replace(part, figures=part.figures | _without_fuel(later.figures)) for part, later in pairs
        )
    )


def _without_fuel(figures: dict[str, Decimal]) -> dict[str, Decimal]:
    return {code: value for code, value in figures.items() if code != FUEL_BLOCK}


def _comparable_figures(former: Part, later: Part, old: Bill, new: Bill) -> dict[str, Decimal]:
    """An earlier part's figures, without any that the later part lacks or charges by another unit."""
    units = {(line.kind, line.code): line.unit for line in old.lines}
    unlike = {line.code for line in new.lines if units.get((line.kind, line.code), line.unit) != line.unit}
    return {code: former.figures[code] for code in former.figures.keys() & (later.figures.keys() - unlike)}


def _island_for(terms: Terms, former: Terms) -> FuelFormula | None:
    """The earlier island formula. Under another minimum block, its unit applies to every kWh."""
    if former.island is None or former.block_kwh == terms.block_kwh:
        return former.island
    return FuelFormula(**dict(former.island) | {"block_rate": None})


def _sized_like(part: Part, later: Part) -> Part:
    peak = part.usage.peak_kw if later.usage.peak_kw is None else later.usage.peak_kw
    return replace(
        part,
        contract=replace(part.contract, size=later.contract.size),
        usage=replace(part.usage, peak_kw=peak),
        previous_peak_kw=later.previous_peak_kw,
        agreed_floor_kw=later.agreed_floor_kw,
    )


def _with_power_factor(request: Request, old: Scenario) -> Request:
    """Give the request the power factor that the earlier bill used, measured or assumed."""
    billed = next((part.power_factor for part in old.bill.parts if part.power_factor is not None), None)
    return request if billed is None else replace(request, power_factor=Decimal(billed))


def _later_use(old: Part, old_terms: Terms, new: Part, new_terms: Terms) -> Usage:
    same_season = _season_shares(old, old_terms) == _season_shares(new, new_terms)
    same_bands = _band_names(old_terms) == _band_names(new_terms)
    if same_bands and same_season:
        bands = new.usage.bands
    else:
        # A band that exists only in one season fills and empties with it, whatever the customer does.
        comparable = same_bands and not (old_terms.energy and old_terms.energy.seasons_of_hours)
        totals = share_out(new.usage.kwh, [band.kwh for band in (new if comparable else old).usage.bands])
        bands = _bands_like(old, old_terms, totals)
    # A peak that sets contract power belongs to the size step, with every other change of size.
    keeps_peak = old.contract.size is None or new.usage.peak_kw is None
    spot = old.usage.spot and _spot_use(_exact_kwh(new), old.usage.spot, new.usage.spot)
    return replace(new.usage, bands=bands, peak_kw=(old if keeps_peak else new).usage.peak_kw, spot=spot)


def _scaled(
    parts: Sequence[Part],
    terms: Sequence[Terms],
    kwh: int,
    exact: Fraction,
    later_spot: SpotUse | None = None,
) -> tuple[Part, ...]:
    """Scale the parts to a new total kWh, `exact` before rounding.

    Parts, bands, seasons and spot prices keep their shares. An unused part takes those of `later_spot`.
    """
    days = [part.days for part in parts]
    weights = [part.usage.kwh for part in parts]
    totals = share_out(kwh, weights if any(weights) else days)
    shares = list(map(_exact_kwh, parts)) if any(weights) else list(map(Fraction, days))
    scaled = []
    for part, its_terms, total, share in zip(parts, terms, totals, shares, strict=True):
        usage = part.usage
        bands = _bands_like(part, its_terms, share_out(total, [band.kwh for band in usage.bands]))
        spot = usage.spot and _spot_use(exact * share / (sum(shares) or 1), usage.spot, later_spot)
        usage = Usage(total, bands, usage.peak_kw, usage.exactly_zero and not total, spot)
        scaled.append(replace(part, usage=usage))
    return tuple(scaled)


def _exact_kwh(part: Part) -> Fraction:
    """The kWh that spot prices apply to, which are not rounded. On any other plan, the billed kWh."""
    spot = part.usage.spot
    return Fraction(sum(spot.energy), spot.scale) if spot else Fraction(part.usage.kwh)


def _spot_use(kwh: Fraction, *likes: SpotUse | None) -> SpotUse:
    """So many kWh, shared among spot prices like the first of `likes` that has any use."""
    like = next((each for each in likes if each and each.energy), None)
    if like is None or not kwh:
        return SpotUse((), (), 1)
    energy = tuple(each * kwh.numerator for each in like.energy)
    return SpotUse(like.prices, energy, sum(like.energy) * kwh.denominator)


def _bands_like(part: Part, terms: Terms, totals: Sequence[int]) -> tuple[BandUsage, ...]:
    """Bands of these kWh, shared among the seasons as the part's are. An unused band goes by its days."""
    days, bands = days_by_season(terms, part.start, part.end), []
    for kwh, like in zip(totals, part.usage.bands, strict=True):
        used = like.season_kwh or (like.kwh - like.summer_kwh, like.summer_kwh)
        bands.append(spread_over_seasons(terms, kwh, used if like.kwh else days))
    return tuple(bands)


def _season_shares(part: Part, terms: Terms) -> tuple[list[str], list[Fraction]]:
    """The plan's named seasons, if any, and the share of the part's days in each season."""
    days = days_by_season(terms, part.start, part.end)
    return list(terms.seasons), [Fraction(count, part.days) for count in days]


def _band_names(terms: Terms) -> list[Text | None]:
    return [band.name for band in terms.energy.bands] if terms.energy and terms.has_time_bands else []
