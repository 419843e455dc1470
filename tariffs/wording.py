"""A plan's terms in words, in the active language.

A row's key names its rule and does not depend on prices, so two versions can be compared by key.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from django.utils.dates import WEEKDAYS
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, pgettext, pgettext_lazy

from common.i18n import localised
from tariffs.terms import AREAS, Terms
from tariffs.terms.calendar import Window
from tariffs.terms.charges import UNIT_SYMBOLS, FuelFormula
from tariffs.terms.energy import Band, Tier

_RATE_LABELS = {
    "basic": pgettext_lazy("rate", "Basic charge"),
    "summer": pgettext_lazy("rate", "Summer"),
    "other": pgettext_lazy("rate", "Other seasons"),
    "peak": pgettext_lazy("rate", "Peak"),
    "day_summer": pgettext_lazy("rate", "Day, summer"),
    "day_other": pgettext_lazy("rate", "Day, other seasons"),
    "night": pgettext_lazy("rate", "Night"),
    "weekday_summer": pgettext_lazy("rate", "Weekday, summer"),
    "weekday_other": pgettext_lazy("rate", "Weekday, other seasons"),
    "holiday": pgettext_lazy("rate", "Holiday"),
    "maintenance_summer": pgettext_lazy("rate", "Maintenance, summer"),
    "maintenance_other": pgettext_lazy("rate", "Maintenance, other seasons"),
    "carbon_neutral": pgettext_lazy("rate", "Carbon neutral"),
}
VOLTAGES = {
    "low": gettext_lazy("Low voltage"),
    "high": gettext_lazy("High voltage"),
    "extra_high": gettext_lazy("Extra-high voltage"),
}
DIRECTIONS = {
    "down": pgettext_lazy("terms", "Rounded down"),
    "half_up": pgettext_lazy("terms", "Rounded half up"),
    "up": pgettext_lazy("terms", "Rounded up"),
}
_SIZE_BASES = {
    "agreed": gettext_lazy("Agreed, in {unit}"),
    "demand": gettext_lazy("The highest demand of 12 months, in {unit}"),
    "demand_or_agreed": gettext_lazy("Agreed, or else the highest demand of 12 months, in {unit}"),
}
_WINDOW_LIMITS = {
    "summer": pgettext_lazy("terms", "summer"),
    "other": pgettext_lazy("terms", "other seasons"),
    "workdays": pgettext_lazy("terms", "workdays"),
    "holidays": pgettext_lazy("terms", "holidays"),
}


@dataclass(frozen=True, slots=True)
class Row:
    key: str
    label: str
    value: str
    clause: str = ""


@dataclass(frozen=True, slots=True)
class Section:
    key: str
    title: str
    rows: list[Row]


def describe_terms(terms: Terms) -> list[Section]:
    """Every rule that the plan has. Its assumed readings are in `terms.assumed`."""
    sections = [
        Section("scope", _("Who may have the plan"), [*_scope(terms), *_size(terms)]),
        Section("basic", _("Basic charge"), [*_basic(terms)]),
        Section("energy", _("Energy charge"), [*_energy(terms)]),
        Section("calendar", _("Time bands, seasons and holidays"), [*_calendar(terms)]),
        Section("fuel", _("Fuel adjustment"), [*_fuel(terms)]),
        Section("island", _("Island adjustment"), [*_formula("island", terms.island)]),
        Section("extras", _("Other charges, discounts and points"), [*_extras(terms)]),
        Section("arithmetic", _("Proration and rounding"), [*_proration(terms), *_rounding(terms)]),
        Section("changes", _("Changes to a contract"), [*_changes(terms)]),
    ]
    return [section for section in sections if section.rows]


def rate_label(name: str) -> str:
    """What an agreed price is called. One that staff have made up goes by its name."""
    return str(_RATE_LABELS.get(name, name))


def voltage_label(terms: Terms) -> str:
    return str(VOLTAGES[terms.voltage])


def _scope(terms: Terms) -> Iterator[Row]:
    if terms.document:
        yield Row("document", _("Tariff document"), terms.document)
    yield Row("voltage", _("Voltage"), voltage_label(terms))
    yield Row("area", _("Supply area"), localised(AREAS[terms.area]))
    rule = terms.eligibility
    if rule.individuals_only:
        yield Row("eligibility.individuals", _("Open to"), _("Individual or sole proprietor"), rule.clause)
    if rule.term_under_a_year:
        yield Row("eligibility.term", _("Length of contract"), _("Under a year"), rule.clause)
    for number, condition in enumerate(rule.confirm, 1):
        yield Row(f"eligibility.confirm.{number}", _("Further condition"), localised(condition), rule.clause)


def _size(terms: Terms) -> Iterator[Row]:
    rule, unit = terms.size, UNIT_SYMBOLS[terms.size.unit]
    yield Row("size.basis", _("How the size is set"), _SIZE_BASES[rule.basis].format(unit=unit), rule.clause)
    for key, label, size in (
        ("at_least", _("Size, at least"), rule.at_least),
        ("under", _("Size, under"), rule.under),
        ("half", _("Smallest size"), Decimal("0.5") if rule.allows_half else None),
        ("demand_floor", _("Least contract power"), None if rule.basis == "agreed" else rule.demand_floor),
        ("review_at", _("To be agreed from"), rule.review_at),
    ):
        if size is not None:
            yield Row(f"size.{key}", label, f"{_figure(size)} {unit}", rule.clause)


def _basic(terms: Terms) -> Iterator[Row]:
    rule, unit = terms.basic, UNIT_SYMBOLS[terms.size.unit]
    for size, charge in sorted(rule.table.items()):
        yield Row(f"basic.table.{size}", f"{size} {unit}", _price(charge), rule.clause)
    label = _("For each {unit}")
    if rule.first_units or rule.first_charge:
        first = _("The first {size} {unit}").format(size=rule.first_units, unit=unit)
        yield Row("basic.first", first, _price(rule.first_charge), rule.clause)
        label = _("For each further {unit}")
    if rule.per_unit is not None:
        yield Row("basic.per_unit", label.format(unit=unit), _price(rule.per_unit), rule.clause)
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
            times=_figure(terms.excess.multiplier)
        )
        yield Row("excess", _("Excess demand charge"), value, terms.excess.clause)


def _energy(terms: Terms) -> Iterator[Row]:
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
                label = _listed(*words) or _("All usage")
                yield Row(
                    f"energy.{band_number}.{tier_number}.{key}",
                    label,
                    _price(price, "kWh"),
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


def _calendar(terms: Terms) -> Iterator[Row]:
    if not terms.energy:
        return
    for number, band in enumerate(terms.energy.bands, 1):
        if terms.has_time_bands and band.name:
            yield Row(f"band.{number}", localised(band.name), _hours(band), terms.energy.clause)
    windows = [window for band in terms.energy.bands for window in band.windows]
    summer_prices = [
        price for tier in terms.energy.tiers for price in (tier.summer_price, tier.maintenance_summer_price)
    ]
    if any(price is not None for price in summer_prices) or any(window.season != "all" for window in windows):
        days = f"{_day(terms.summer.first)} – {_day(terms.summer.last)}"
        yield Row("summer", pgettext("terms", "Summer"), days, terms.summer.clause)
    rule = terms.holidays
    national = _("national holidays") if rule.national else ""
    if days := _listed(*(str(WEEKDAYS[day]) for day in rule.weekdays), national, *map(_day, rule.dates)):
        yield Row("holidays", pgettext("terms", "Holidays"), days, rule.clause)


def _hours(band: Band) -> str:
    return _listed(*map(_window, band.windows)) or _("All other hours")


def _window(window: Window) -> str:
    limits = _listed(*(str(_WINDOW_LIMITS.get(limit, "")) for limit in (window.season, window.days)))
    return f"{window.start}–{window.end}" + (f" ({limits})" if limits else "")


def _fuel(terms: Terms) -> Iterator[Row]:
    if isinstance(terms.fuel, FuelFormula):
        yield from _formula("fuel", terms.fuel)
        return
    value = _("Published for each bill month")
    if terms.fuel.includes_government_discount:
        value = _("Published for each bill month, with the government discount included")
    yield Row("fuel.published", _("Adjustment unit"), value, terms.fuel.clause)


def _formula(key: str, rule: FuelFormula | None) -> Iterator[Row]:
    if not rule:
        return
    weights = _("Crude oil × {alpha:.4f} + LNG × {beta:.4f} + coal × {gamma:.4f}")
    cap = pgettext("terms", "No cap") if rule.cap is None else _price(rule.cap, "kl")
    yield Row(
        f"{key}.weights",
        _("Average fuel price"),
        weights.format(alpha=rule.alpha, beta=rule.beta, gamma=rule.gamma),
        rule.clause,
    )
    yield Row(f"{key}.base", _("Base fuel price"), _price(rule.base, "kl"), rule.clause)
    yield Row(f"{key}.cap", _("Cap on the average"), cap, rule.clause)
    yield Row(f"{key}.rate", _("For each 1,000 yen from the base"), _price(rule.rate, "kWh"), rule.clause)


def _extras(terms: Terms) -> Iterator[Row]:
    if discount := terms.discount:
        unit = UNIT_SYMBOLS[terms.size.unit]
        value = _("{price} off, if usage is at most {kwh} kWh for each {unit}")
        value = value.format(price=_price(discount.yen, unit), kwh=_figure(discount.up_to_kwh), unit=unit)
        yield Row("discount", _("Saving discount"), value, discount.clause)
    if rule := terms.procurement:
        value = _("{price}, revised between {lowest} and {highest}")
        value = value.format(
            price=_price(rule.unit, "kWh"), lowest=_price(rule.lowest), highest=_price(rule.highest)
        )
        yield Row("procurement", _("Procurement adjustment"), value, rule.clause)
    if neutral := terms.carbon_neutral:
        yield Row("carbon_neutral", _("Carbon-neutral option"), _price("carbon_neutral"), neutral.clause)
    if minimum := terms.minimum:
        yield Row("minimum", _("Minimum monthly charge"), _price(minimum.charge), minimum.clause)
    if points := terms.points:
        value = _("1 point for each {price}").format(price=_price(points.yen_per_point))
        yield Row("points", _("nanaco points"), value, points.clause)


def _proration(terms: Terms) -> Iterator[Row]:
    rule = terms.proration
    divisor = (
        _("The days of the metering period")
        if rule.divisor == "period"
        else _("The days of the calendar month")
    )
    tolerance = _("Prorated if more than {days} days from the calendar month").format(
        days=rule.tolerance_days
    )
    limits = str(DIRECTIONS[rule.limit_rounding])
    if rule.limit_share_places is not None:
        limits = _listed(_("Share cut to {places} decimals").format(places=rule.limit_share_places), limits)
    yield Row("proration.divisor", _("Prorated over"), divisor, rule.clause)
    yield Row("proration.tolerance", _("A long or short period"), tolerance, rule.clause)
    yield Row("proration.limits", _("Prorated kWh limits"), limits, rule.clause)
    if rule.levy_by_part:
        yield Row(
            "proration.levy", _("Levy of a period in parts"), _("Worked out for each part"), rule.clause
        )


def _rounding(terms: Terms) -> Iterator[Row]:
    rule = terms.rounding
    yield Row("rounding.lines", _("Each line, to the sen"), str(DIRECTIONS[rule.lines]))
    yield Row("rounding.charge", _("Their sum, to the yen"), str(DIRECTIONS[rule.charge]))
    if terms.points:
        yield Row("rounding.levy_tax", _("Tax in the levy, to the yen"), str(DIRECTIONS[rule.levy_tax]))
    value = _("0 kWh once rounded") if rule.no_use == "rounded" else _("0 kWh before rounding")
    yield Row("rounding.no_use", _("What counts as no use"), value)


def _changes(terms: Terms) -> Iterator[Row]:
    rule = terms.changes
    locked = _("Not before the reading day of the first anniversary's month")
    if rule.plan_locked:
        yield Row("changes.plan", _("Changing plan"), locked, rule.clause)
    if rule.size_locked:
        yield Row("changes.size", _("Changing size"), locked, rule.clause)
    if rule.price_rise_notice_days:
        value = _("More than {days} days ahead").format(days=rule.price_rise_notice_days)
        yield Row("changes.notice", _("Notice of a price rise"), value, rule.clause)


def _price(price: Decimal | int | str, per: str = "") -> str:
    if isinstance(price, str):
        return _("Agreed for each contract ({rate})").format(rate=rate_label(price))
    in_sen = isinstance(price, Decimal) and price == round(price, 2)
    yen = pgettext("terms", "{amount} yen").format(
        amount=f"{price:,.2f}" if in_sen else _figure(Decimal(price))
    )
    return f"{yen}/{per}" if per else yen


def _share_of_basic(share: Decimal) -> str:
    return _("{share} of the basic charge").format(share=f"{_figure(share * 100)}%")


def _figure(number: Decimal) -> str:
    return f"{number.normalize():,f}"


def _day(day_of_year: str) -> str:
    month, day = map(int, day_of_year.split("-"))
    return pgettext("terms", "{month}/{day}").format(month=month, day=day)


def _listed(*words: str) -> str:
    return pgettext("between items of a list", ", ").join(filter(None, words))
