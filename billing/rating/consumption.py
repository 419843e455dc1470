"""Charges that follow kWh: energy by band, tier and season, and the adjustments."""

from collections.abc import Iterator
from decimal import Decimal

from billing.rating.context import Context
from billing.rating.inputs import BandUsage
from billing.rating.labels import energy_label
from billing.rating.proration import prorate_limit
from billing.rating.results import Line
from billing.rating.rounding import divide_half_up
from tariffs.terms.energy import Band, Energy, Tier
from tariffs.terms.plan import CARBON_NEUTRAL_RATE


def energy_lines(context: Context) -> list[Line]:
    """A line for each band, tier and season that has any kWh."""
    rule, lines = context.terms.energy, []
    if rule is not None:
        for band, usage in zip(rule.bands, context.part.usage.bands, strict=True):
            lines += _band_lines(context, rule, band, usage)
    return lines


def _band_lines(context: Context, rule: Energy, band: Band, usage: BandUsage) -> list[Line]:
    tiered, lines = len(band.tiers) > 1, []
    above = printed_limit = 0
    left, summer_left = usage.kwh, usage.summer_kwh
    for number, tier in enumerate(band.tiers, 1):
        if not left:
            break
        kwh, up_to = left, None
        if tier.up_to is not None:
            width = _width(context, rule, tier.up_to - printed_limit)
            kwh, up_to, printed_limit = min(left, width), above + width, tier.up_to
        summer_kwh = summer_left and divide_half_up(kwh * summer_left, left)
        maintenance = context.request.maintenance and tier.maintenance_price is not None
        for season, quantity, price in _by_season(tier, kwh, summer_kwh, maintenance):
            if quantity:
                line = context.line("energy", Decimal(quantity), "kWh", context.price(price), rule.clause)
                line.label = energy_label(band.name, number if tiered else None, season, maintenance)
                if tiered:
                    line.above, line.up_to = above, up_to
                lines.append(line)
        above, left, summer_left = above + kwh, left - kwh, summer_left - summer_kwh
    return lines


def _width(context: Context, rule: Energy, printed: int) -> int:
    facts = context.facts
    if not (rule.limits_per_unit or facts.share):
        return printed
    kwh = facts.size * printed if rule.limits_per_unit else Decimal(printed)
    return prorate_limit(kwh, facts.share, context.terms.proration)


def _by_season(
    tier: Tier, kwh: int, summer_kwh: int, maintenance: bool
) -> list[tuple[str, int, Decimal | str]]:
    price, summer_price = tier.price, tier.summer_price
    if maintenance and tier.maintenance_price is not None:
        price, summer_price = tier.maintenance_price, tier.maintenance_summer_price
    if summer_price is None:
        return [("", kwh, price)]
    return [("summer", summer_kwh, summer_price), ("other", kwh - summer_kwh, price)]


def adjustment_lines(context: Context) -> Iterator[Line]:
    """The other lines priced per kWh: fuel, island, procurement, carbon-neutral and government discount."""
    terms, facts, contract = context.terms, context.facts, context.part.contract
    indices = context.request.indices
    if not facts.kwh:
        return
    kwh = Decimal(facts.kwh)
    yield context.line("fuel", kwh, "kWh", facts.fuel.unit, terms.fuel.clause)
    if terms.island and facts.island:
        yield context.line("island", kwh, "kWh", facts.island.unit, terms.island.clause)
    if terms.procurement and not contract.procurement_exempt:
        unit = terms.procurement.unit if indices.procurement_unit is None else indices.procurement_unit
        yield context.line("procurement", kwh, "kWh", unit, terms.procurement.clause)
    if terms.carbon_neutral and contract.carbon_neutral and CARBON_NEUTRAL_RATE in contract.rates:
        price = contract.rates[CARBON_NEUTRAL_RATE]
        yield context.line("carbon_neutral", kwh, "kWh", price, terms.carbon_neutral.clause)
    support = indices.support
    if support and terms.voltage != "extra_high" and not facts.fuel.includes_government_discount:
        unit = support.low_voltage if terms.voltage == "low" else support.high_voltage
        if unit:
            yield context.line("government_discount", kwh, "kWh", -unit, support.programme)
