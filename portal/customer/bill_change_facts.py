"""The figures behind each cause of a change, as “before → after”."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import partial

from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from billing.insights.change import Change, FineCause
from billing.insights.change_scenarios import Scenario
from billing.rating.charges import CHARGES
from billing.rating.results import Line
from billing.rating.rounding import divide_half_up
from common.formats import number, percent, quantity, sen, signed_sen, yen
from common.text import localised
from tariffs.wording.words import size_name

Figure = Callable[[Scenario], str]
NOTHING = "—"


def facts_of(change: Change, cause: FineCause) -> list[tuple[str, str]]:
    """The named figures of a cause that differ between two bills. If none does, the main one."""
    figures = [(name, read(change.earlier), read(change.later)) for name, read in _figures(change)[cause]]
    differing = [(name, f"{before} → {after}") for name, before, after in figures if before != after]
    same = _("{figure} (no change)")
    return differing or [(name, same.format(figure=figure)) for name, figure, _same in figures[:1]]


def _figures(change: Change) -> dict[FineCause, list[tuple[str, Figure]]]:
    size = (size_label(change), sizes_of)
    return {
        "days": [(pgettext("change", "Days"), _days), (_("Share of a month charged"), _share)],
        "use": [
            (_("Use a day"), _daily_use),
            (_("Use in the period"), lambda each: quantity(each.bill.kwh, "kWh")),
            *_band_figures(change),
        ],
        "size": [size],
        "tariff": [
            (pgettext("change", "Plan"), _plans),
            *([] if change.size else [size]),
            *_price_figures(change),
            (pgettext("change", "Power factor"), _power_factor),
            (_("Procurement adjustment per kWh"), lambda each: _unit_price(each, "procurement")),
            (pgettext("bill", "Fuel adjustment"), lambda each: _applied(each.has_fuel)),
        ],
        "options": [(_("On the bill"), _options)],
        "spot_prices": [(_("Your average unit per kWh"), _mean_market_unit)],
        "adjustments": [
            (name, partial(_adjustment_unit, name))
            for name in dict.fromkeys(
                localised(line.label)
                for each in (change.later, change.earlier)
                for line in _monthly_lines(each)
            )
        ],
        "fuel": [
            (
                _("Unit per kWh"),
                lambda each: _joined(signed_sen(part.fuel.unit) for part in each.bill.parts if part.fuel),
            ),
            (pgettext("adjustment", "Unit for the minimum block"), _block_fuel),
            (_("Island adjustment per kWh"), _island),
        ],
        "levy": [
            (_("Unit per kWh"), lambda each: sen(each.bill.levy.unit)),
            (_("Relief from the levy"), _relief),
        ],
        "government_discount": [(_("Discount per kWh"), _discount)],
        "one_offs": [(_("On the bill"), _one_offs)],
    }


def size_label(change: Change) -> str:
    """What the size is called on the later bill, or else on the earlier."""
    parts = (*change.earlier.bill.parts, *change.later.bill.parts)
    return size_name(next((part.size_unit for part in reversed(parts) if part.size_unit), ""))


def _lines(each: Scenario, term: str) -> list[Line]:
    """The lines that one field of the terms gave."""
    return [line for line in each.bill.lines if line.kind in CHARGES and CHARGES[line.kind].term == term]


def _monthly_lines(each: Scenario) -> list[Line]:
    """The lines that a monthly figure of the plan's own prices."""
    names = {figure.name for terms in each.terms for figure in terms.figures}
    return [line for line in each.bill.lines if line.label in names]


def _options(each: Scenario) -> str:
    names = dict.fromkeys(localised(line.label) for line in _lines(each, "options"))
    return " / ".join(names) or pgettext("change", "None")


def _mean_market_unit(each: Scenario) -> str:
    return _joined(sen(line.figure("mean")) for line in _lines(each, "market"))


def _adjustment_unit(name: str, each: Scenario) -> str:
    lines = [line for line in _monthly_lines(each) if localised(line.label) == name]
    return _joined(signed_sen(line.unit_price) + (line.unit and f"/{line.unit}") for line in lines)


def _block_fuel(each: Scenario) -> str:
    blocks = (part.fuel.block for part in each.bill.parts if part.fuel)
    return _joined(signed_sen(block) for block in blocks if block is not None)


def _applied(is_applied: bool) -> str:
    return pgettext("change", "Applied") if is_applied else pgettext("change", "None")


def _joined(texts: Iterator[str]) -> str:
    return " / ".join(dict.fromkeys(texts)) or NOTHING


def _days(each: Scenario) -> str:
    return _day_count(each.request.days)


def _day_count(days: int) -> str:
    return pgettext("change", "1 day") if days == 1 else pgettext("change", "{count} days").format(count=days)


def _share(each: Scenario) -> str:
    return f"{each.share.value}/{each.share.per}" if each.share else _("A whole month")


def _daily_use(each: Scenario) -> str:
    hundredths = divide_half_up(each.bill.kwh * 100, each.request.days)
    return f"{number(Decimal(hundredths).scaleb(-2), 2)} kWh"


def _band_figures(change: Change) -> Iterator[tuple[str, Figure]]:
    for name in _band_shares(change.later):
        if name in _band_shares(change.earlier):
            yield _("Share of {band}").format(band=name), partial(_band_share, name)
    if any(line.kind == "excess" for each in (change.earlier, change.later) for line in each.bill.lines):
        yield _("Highest demand"), lambda each: quantity(each.peak_kw, "kW") if each.peak_kw else NOTHING


def _band_shares(each: Scenario) -> dict[str, int]:
    usage, terms = each.request.parts[-1].usage, each.terms[-1]
    if not (terms.energy and terms.has_time_bands and usage.kwh):
        return {}
    return {
        localised(band.name): divide_half_up(used.kwh * 100, usage.kwh)
        for band, used in zip(terms.energy.bands, usage.bands, strict=True)
        if band.name
    }


def _band_share(name: str, each: Scenario) -> str:
    return f"{_band_shares(each)[name]}%"


def _plans(each: Scenario) -> str:
    return _joined(localised(part.plan_name) for part in each.bill.parts)


def sizes_of(each: Scenario) -> str:
    return _joined(part.size_text for part in each.bill.parts if part.size_unit)


def _price_figures(change: Change) -> Iterator[tuple[str, Figure]]:
    old, new = change.earlier, change.later
    tiers = [tier for terms in (*old.terms, *new.terms) if terms.energy for tier in terms.energy.tiers]
    if any(tier.summer_price is not None for tier in tiers):
        yield (
            _("Days at summer prices"),
            lambda each: (
                f"{days}/{each.request.days}"
                if (days := each.season_days["summer"])
                else pgettext("change", "None")
            ),
        )
    if any(tier.season_prices for tier in tiers):
        yield _("Days in each season"), _seasons
    if _plans(old) == _plans(new) and _price_lists(old) != _price_lists(new):
        yield _("The plan's prices"), lambda each: _("Earlier prices") if each is old else _("Revised prices")
    yield _("Maintenance prices"), lambda each: _applied(each.request.maintenance)


def _seasons(each: Scenario) -> str:
    names = {code: terms.season_name(code) for terms in each.terms for code in terms.seasons}
    days = each.season_days
    return _joined(f"{name} {_day_count(days[code])}" for code, name in names.items() if days[code])


def _price_lists(each: Scenario) -> set[object]:
    parts = each.request.parts
    return {(part.version, *sorted(part.contract.rates.items())) for part in parts}


def _power_factor(each: Scenario) -> str:
    return _joined(f"{part.power_factor}%" for part in each.bill.parts if part.power_factor is not None)


def _unit_price(each: Scenario, kind: str) -> str:
    return _joined(sen(line.unit_price) for line in each.bill.lines if line.kind == kind)


def _island(each: Scenario) -> str:
    return _joined(signed_sen(part.island.unit) for part in each.bill.parts if part.island)


def _relief(each: Scenario) -> str:
    relief = each.request.relief
    return percent(relief.ratio * relief.share) if relief else pgettext("change", "None")


def _discount(each: Scenario) -> str:
    support, voltage = each.request.indices.support, each.terms[-1].voltage
    if not support or voltage == "extra_high":
        return pgettext("change", "None")
    if (fuel := each.bill.parts[-1].fuel) and fuel.includes_government_discount:
        return _("Included in the fuel adjustment")
    return sen(support.low_voltage if voltage == "low" else support.high_voltage)


def _one_offs(each: Scenario) -> str:
    return ", ".join(
        f"{localised(item.label)} {yen(item.amount)}" for item in each.request.one_offs
    ) or pgettext("change", "None")
