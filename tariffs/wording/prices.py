"""The rules that set a price, in words."""

from collections.abc import Iterator
from decimal import Decimal

from django.utils.dates import WEEKDAYS
from django.utils.translation import gettext as _
from django.utils.translation import pgettext, pgettext_lazy

from common import formats
from common.i18n import localised
from tariffs.terms import Terms
from tariffs.terms.calendar import Window
from tariffs.terms.charges import UNIT_SYMBOLS, FuelFormula
from tariffs.terms.energy import Band, Tier
from tariffs.wording.words import Row, listed, price_text

_WINDOW_LIMITS = {
    "summer": pgettext_lazy("terms", "summer"),
    "other": pgettext_lazy("terms", "other seasons"),
    "workdays": pgettext_lazy("terms", "workdays"),
    "holidays": pgettext_lazy("terms", "holidays"),
}


def basic_rows(terms: Terms) -> Iterator[Row]:
    rule, unit = terms.basic, UNIT_SYMBOLS[terms.size.unit]
    for size, charge in sorted(rule.table.items()):
        yield Row(f"basic.table.{size}", f"{size} {unit}", price_text(charge), rule.clause)
    label = _("For each {unit}")
    if rule.first_units or rule.first_charge:
        first = _("The first {size} {unit}").format(size=rule.first_units, unit=unit)
        yield Row("basic.first", first, price_text(rule.first_charge), rule.clause)
        label = _("For each further {unit}")
    if rule.per_unit is not None:
        yield Row("basic.per_unit", label.format(unit=unit), price_text(rule.per_unit), rule.clause)
    for kind, share in rule.reserve_shares.items():
        label = _("Reserve line") if kind == "line" else _("Reserve source")
        yield Row(f"basic.reserve.{kind}", label, _share_of_basic(share), rule.clause)
    if rule.no_use_share != 1:
        yield Row("basic.no_use", _("A month with no use"), _share_of_basic(rule.no_use_share), rule.clause)
    if rule.base_power_factor:
        value = _("Each point above {base} takes a hundredth off, and each point below adds one")
        yield Row(
            "basic.power_factor", _("Power factor"), value.format(base=rule.base_power_factor), rule.clause
        )
    if terms.excess:
        value = _("{times} times the basic charge of the excess kW").format(
            times=formats.number(terms.excess.multiplier)
        )
        yield Row("excess", _("Excess demand charge"), value, terms.excess.clause)


def energy_rows(terms: Terms) -> Iterator[Row]:
    if not terms.energy:
        return
    unit = f"kWh/{UNIT_SYMBOLS[terms.size.unit]}" if terms.energy.limits_per_unit else "kWh"
    for band_number, band in enumerate(terms.energy.bands, 1):
        lower = None
        for tier_number, tier in enumerate(band.tiers, 1):
            for key, when, price in _prices_of(tier):
                words = [
                    localised(band.name) if band.name else "",
                    _tier_range(lower, tier.up_to, unit),
                    *when,
                ]
                label = listed(*words) or _("All usage")
                yield Row(
                    f"energy.{band_number}.{tier_number}.{key}",
                    label,
                    price_text(price, "kWh"),
                    terms.energy.clause,
                )
            lower = tier.up_to


def _prices_of(tier: Tier) -> Iterator[tuple[str, list[str], Decimal | str]]:
    for prefix, when, summer, other in (
        ("", "", tier.summer_price, tier.price),
        (
            "maintenance_",
            pgettext("terms", "during maintenance"),
            tier.maintenance_summer_price,
            tier.maintenance_price,
        ),
    ):
        if summer is not None:
            yield f"{prefix}summer_price", [when, str(_WINDOW_LIMITS["summer"])], summer
        if other is not None:
            yield f"{prefix}price", [when, "" if summer is None else str(_WINDOW_LIMITS["other"])], other


def _tier_range(lower: int | None, upper: int | None, unit: str) -> str:
    if lower and upper:
        return _("Over {lower}, up to {upper} {unit}").format(lower=lower, upper=upper, unit=unit)
    if upper:
        return _("The first {size} {unit}").format(size=upper, unit=unit)
    return _("Over {lower} {unit}").format(lower=lower, unit=unit) if lower else ""


def calendar_rows(terms: Terms) -> Iterator[Row]:
    if not terms.energy:
        return
    # The band of all other hours comes last, since in Japanese it is “the hours not named above”.
    for number, band in sorted(enumerate(terms.energy.bands, 1), key=lambda each: not each[1].windows):
        if terms.has_time_bands and band.name:
            yield Row(f"band.{number}", localised(band.name), _hours(band), terms.energy.clause)
    windows = [window for band in terms.energy.bands for window in band.windows]
    summer_prices = [
        price for tier in terms.energy.tiers for price in (tier.summer_price, tier.maintenance_summer_price)
    ]
    if any(price is not None for price in summer_prices) or any(window.season != "all" for window in windows):
        days = formats.span(_day(terms.summer.first), _day(terms.summer.last))
        yield Row("summer", pgettext("terms", "Summer"), days, terms.summer.clause)
    rule = terms.holidays
    national = _("national holidays") if rule.national else ""
    if days := listed(*(str(WEEKDAYS[day]) for day in rule.weekdays), national, *map(_day, rule.dates)):
        yield Row("holidays", pgettext("terms", "Holidays"), days, rule.clause)


def _hours(band: Band) -> str:
    return listed(*map(_window, band.windows)) or _("All other hours")


def _window(window: Window) -> str:
    limits = listed(*(str(_WINDOW_LIMITS.get(limit, "")) for limit in (window.season, window.days)))
    hours = _("{start}–{end}").format(start=window.start, end=window.end)
    return _("{hours} ({limits})").format(hours=hours, limits=limits) if limits else hours


def fuel_rows(terms: Terms) -> Iterator[Row]:
    if isinstance(terms.fuel, FuelFormula):
        yield from formula_rows("fuel", terms.fuel)
        return
    value = _("Published for each bill month")
    if terms.fuel.includes_government_discount:
        value = _("Published for each bill month, with the government discount included")
    yield Row("fuel.published", _("Adjustment unit"), value, terms.fuel.clause)


def formula_rows(key: str, rule: FuelFormula | None) -> Iterator[Row]:
    if not rule:
        return
    weights = _("Crude oil × {alpha:.4f} + LNG × {beta:.4f} + coal × {gamma:.4f}")
    cap = pgettext("terms", "No cap") if rule.cap is None else price_text(rule.cap, "kl")
    yield Row(
        f"{key}.weights",
        _("Average fuel price"),
        weights.format(alpha=rule.alpha, beta=rule.beta, gamma=rule.gamma),
        rule.clause,
    )
    yield Row(f"{key}.base", _("Base fuel price"), price_text(rule.base, "kl"), rule.clause)
    yield Row(f"{key}.cap", _("Cap on the average"), cap, rule.clause)
    yield Row(f"{key}.rate", _("For each 1,000 yen from the base"), price_text(rule.rate, "kWh"), rule.clause)


def extras_rows(terms: Terms) -> Iterator[Row]:
    if discount := terms.discount:
        unit = UNIT_SYMBOLS[terms.size.unit]
        value = _("{price} off, if usage is at most {kwh} kWh for each {unit}")
        value = value.format(
            price=price_text(discount.yen, unit), kwh=formats.number(discount.up_to_kwh), unit=unit
        )
        yield Row("discount", _("Saving discount"), value, discount.clause)
    if rule := terms.procurement:
        value = _("{price}, revised between {lowest} and {highest}")
        lowest, highest = price_text(rule.lowest), price_text(rule.highest)
        value = value.format(price=price_text(rule.unit, "kWh"), lowest=lowest, highest=highest)
        yield Row("procurement", _("Procurement adjustment"), value, rule.clause)
    if neutral := terms.carbon_neutral:
        yield Row("carbon_neutral", _("Carbon-neutral option"), price_text("carbon_neutral"), neutral.clause)
    if minimum := terms.minimum:
        yield Row("minimum", _("Minimum monthly charge"), price_text(minimum.charge), minimum.clause)
    if points := terms.points:
        value = _("1 point for each {price}").format(price=price_text(points.yen_per_point))
        yield Row("points", _("nanaco points"), value, points.clause)


def _share_of_basic(share: Decimal) -> str:
    return _("{share} of the basic charge").format(share=formats.percent(share))


def _day(day_of_year: str) -> str:
    month, day = map(int, day_of_year.split("-"))
    return pgettext("terms", "{month}/{day}").format(month=month, day=day)
