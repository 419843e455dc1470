"""The figures behind each cause of a change, as “before → after”."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import partial

from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from billing.insights.change import Change, FineCause
from billing.insights.change_scenarios import Scenario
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
    name, figure, _same = figures[0]
    return differing or [(name, _("{figure} (no change)").format(figure=figure))]


def _figures(change: Change) -> dict[FineCause, list[tuple[str, Figure]]]:
    size = (size_name(change.later.bill.parts[-1].size_unit), sizes_of)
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
        ],
        "fuel": [
            (
                _("Unit per kWh"),
                lambda each: _joined(signed_sen(part.fuel.unit) for part in each.bill.parts if part.fuel),
            ),
            (_("Island adjustment per kWh"), _island),
        ],
        "levy": [
            (_("Unit per kWh"), lambda each: sen(each.bill.levy.unit)),
            (_("Relief from the levy"), _relief),
        ],
        "government_discount": [(_("Discount per kWh"), _discount)],
        "one_offs": [(_("On the bill"), _one_offs)],
    }


def _joined(texts: Iterator[str]) -> str:
    return " / ".join(dict.fromkeys(texts)) or NOTHING


def _days(each: Scenario) -> str:
    days = each.request.days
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
    if _plans(old) == _plans(new) and _price_lists(old) != _price_lists(new):
        yield _("The plan's prices"), lambda each: _("Earlier prices") if each is old else _("Revised prices")
    yield (
        _("Maintenance prices"),
        lambda each: (
            pgettext("change", "Applied") if each.request.maintenance else pgettext("change", "None")
        ),
    )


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
