"""The energy charge, by time band, tier and season."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from operator import sub

from billing.rating.charges.base import ONE, Charge
from billing.rating.context import Context
from billing.rating.inputs import BandUsage
from billing.rating.proration import prorate_limit
from billing.rating.results import Bill, Line, PricedPart
from billing.rating.rounding import divide_half_up, share_among_used
from common.formats import number
from common.text import Text
from common.translation import gettext, gettext_noop
from tariffs.terms.energy import Energy, Tier

_SUMMER, _OTHER = Text("夏季", "summer"), Text("その他季", "other seasons")
_MAINTENANCE = Text("定期検査・補修時", "maintenance")
_NOTHING = BandUsage(0)
_FLAT = Text("定額", "flat")
# A season's name, if the price depends on it, with its kWh and price.
_Priced = list[tuple[Text | None, int, Decimal | str | None]]


class EnergyCharge(Charge):
    kind = term = "energy"
    per_contract = True
    label = Text("電力量料金", "Energy charge")
    meaning = gettext_noop("The charge for the electricity you used: kWh times your plan's price.")

    def part_lines(self, rule: Energy, context: Context, earlier: Sequence[Line]) -> Iterable[Line]:
        """A line for each band, tier and season that has any kWh. A flat tier always has one."""
        lines: list[Line] = []
        block_kwh, clause = context.facts.block_kwh, rule.clause
        ladders = _ladders(rule, context.terms.block_kwh)
        for ladder, left in zip(ladders, context.part.usage.bands, strict=True):
            above = block_kwh
            if above:
                _, left = _split(left, above)
            for rung in ladder:
                used, up_to = left, None
                if rung.width is not None:
                    width = _width(context, rule, rung.width)
                    up_to, (used, left) = above + width, _split(left, width)
                for line in self._lines(context, rung, used, clause):
                    if rung.place or above:
                        line.above, line.up_to = above, up_to
                    lines.append(line)
                above += used.kwh
                if not left.kwh:
                    break
        return lines

    def _lines(self, context: Context, rung: "_Rung", used: BandUsage, clause: str) -> list[Line]:
        if rung.only_price is not None:
            return (
                [self.line(context, Decimal(used.kwh), "kWh", rung.only_price, clause, (), rung.label)]
                if used.kwh
                else []
            )
        tier = rung.tier
        if tier.charge is not None:
            label = _label(rung.band, None, _FLAT, False)
            return [self.line(context, ONE, "", tier.charge, clause, context.prorated, label)]
        maintenance, lines = context.request.maintenance and tier.maintenance_price is not None, []
        for season, kwh, price in _by_season(context, tier, used, maintenance) if used.kwh else ():
            if kwh and price is not None:
                label = _label(rung.band, rung.place, season, maintenance)
                lines.append(self.line(context, Decimal(kwh), "kWh", context.price(price), clause, (), label))
        return lines

    def note(self, line: Line, part: PricedPart, bill: Bill) -> str:
        if line.above is None:
            return ""
        if line.up_to is None:
            return gettext("Use above {above} kWh.").format(above=number(line.above))
        if not line.unit:
            return gettext("One charge for any use up to {up_to} kWh.").format(up_to=number(line.up_to))
        if not line.above:
            return gettext("The first {up_to} kWh.").format(up_to=number(line.up_to))
        text = gettext("Use above {above} kWh, up to {up_to} kWh.")
        return text.format(above=number(line.above), up_to=number(line.up_to))


@dataclass(slots=True)
class _Rung:
    """A tier, with what is the same on every bill. `only_price` is set if one price always holds."""

    tier: Tier
    band: Text | None
    place: int | None
    width: int | None
    label: Text
    only_price: Decimal | None


@lru_cache(maxsize=512)
def _ladders(rule: Energy, block_kwh: int) -> list[list[_Rung]]:
    ladders = []
    for band in rule.bands:
        ladder, limit = [], block_kwh
        for count, tier in enumerate(band.tiers, 1):
            place = count if len(band.tiers) > 1 else None
            width, limit = tier.up_to and tier.up_to - limit, tier.up_to or 0
            only = tier.price if isinstance(tier.price, Decimal) and len(tier.prices) == 1 else None
            ladder.append(_Rung(tier, band.name, place, width, _label(band.name, place, None, False), only))
        ladders.append(ladder)
    return ladders


def _split(usage: BandUsage, most: int) -> tuple[BandUsage, BandUsage]:
    """Up to `most` kWh, taken from the seasons in proportion, and the rest."""
    if usage.kwh <= most:
        return usage, _NOTHING
    summer = usage.summer_kwh and divide_half_up(most * usage.summer_kwh, usage.kwh)
    taken, rest = BandUsage(most, summer), BandUsage(usage.kwh - most, usage.summer_kwh - summer)
    if usage.season_kwh:
        taken.season_kwh = share_among_used(most, usage.season_kwh)
        rest.season_kwh = tuple(map(sub, usage.season_kwh, taken.season_kwh))
    return taken, rest


def _width(context: Context, rule: Energy, printed: int) -> int:
    facts = context.facts
    if not (rule.limits_per_unit or facts.share):
        return printed
    kwh = facts.size * printed if rule.limits_per_unit else Decimal(printed)
    return prorate_limit(kwh, facts.share, context.terms.proration)


def _by_season(context: Context, tier: Tier, used: BandUsage, maintenance: bool) -> _Priced:
    price, summer_price = tier.price, tier.summer_price
    if maintenance:
        price, summer_price = tier.maintenance_price, tier.maintenance_summer_price
    elif tier.season_prices:
        seasons = zip(context.terms.seasons.items(), used.season_kwh, strict=True)
        return [(season.name, kwh, tier.season_prices.get(code, price)) for (code, season), kwh in seasons]
    if summer_price is None:
        return [(None, used.kwh, price)]
    return [(_SUMMER, used.summer_kwh, summer_price), (_OTHER, used.kwh - used.summer_kwh, price)]


@lru_cache(maxsize=1024)
def _label(band: Text | None, tier: int | None, season: Text | None, maintenance: bool) -> Text:
    """Such as "Energy charge, tier 2, summer"."""
    details = [
        band,
        Text(f"第{tier}段階", f"tier {tier}") if tier else None,
        season,
        _MAINTENANCE if maintenance else None,
    ]
    words = [EnergyCharge.label, *filter(None, details)]
    return Text(" ".join(word.ja for word in words), ", ".join(word.in_language("en") for word in words))
