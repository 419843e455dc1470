"""The energy charge, by time band, tier and season."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import lru_cache

from billing.rating.charges.base import ONE, Charge
from billing.rating.context import Context
from billing.rating.inputs import BandUsage
from billing.rating.proration import prorate_limit
from billing.rating.results import Bill, Line, PricedPart
from billing.rating.rounding import divide_half_up, share_among_used
from common.formats import number
from common.text import Text
from common.translation import gettext, gettext_noop
from tariffs.terms.energy import Band, Energy, Tier

_SUMMER, _OTHER = Text("夏季", "summer"), Text("その他季", "other seasons")
_MAINTENANCE = Text("定期検査・補修時", "maintenance")
_FLAT = Text("定額", "flat")
# A season's name, if the price depends on it, with its kWh and price.
_Priced = list[tuple[Text | None, int, Decimal | str | None]]


class EnergyCharge(Charge):
    kind = term = "energy"
    label = Text("電力量料金", "Energy charge")
    meaning = gettext_noop("The charge for the electricity you used: kWh times your plan's price.")

    def part_lines(self, rule: Energy, context: Context, earlier: Sequence[Line]) -> Iterable[Line]:
        """A line for each band, tier and season that has any kWh. A flat tier always has one."""
        lines: list[Line] = []
        for band, usage in zip(rule.bands, context.part.usage.bands, strict=True):
            self._add_band(lines, context, rule, band, usage)
        return lines

    def _add_band(
        self, lines: list[Line], context: Context, rule: Energy, band: Band, usage: BandUsage
    ) -> None:
        tiered, above, printed_limit = len(band.tiers) > 1, context.facts.block_kwh, context.terms.block_kwh
        left = _Left(usage)
        if above:
            left.take(min(above, left.kwh))
        for place, tier in enumerate(band.tiers, 1):
            if not left.kwh and tier.charge is None:
                break
            kwh, up_to = left.kwh, None
            if tier.up_to is not None:
                width = _width(context, rule, tier.up_to - printed_limit)
                kwh, up_to, printed_limit = min(kwh, width), above + width, tier.up_to
            first, used = len(lines), left.take(kwh)
            if tier.charge is not None:
                label = _label(band.name, None, _FLAT, False)
                lines.append(self.line(context, ONE, "", tier.charge, rule.clause, context.prorated, label))
            maintenance = context.request.maintenance and tier.maintenance_price is not None
            for season, count, price in _by_season(context, tier, used, maintenance):
                if count and price is not None:
                    label = _label(band.name, place if tiered else None, season, maintenance)
                    lines.append(
                        self.line(
                            context, Decimal(count), "kWh", context.price(price), rule.clause, (), label
                        )
                    )
            if tiered or above:
                for line in lines[first:]:
                    line.above, line.up_to = above, up_to
            above += kwh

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


class _Left:
    """A band's kWh that no tier has taken yet. Each tier takes from the seasons in proportion."""

    __slots__ = ("by_season", "kwh", "summer_kwh")

    def __init__(self, usage: BandUsage) -> None:
        self.kwh, self.summer_kwh, self.by_season = usage.kwh, usage.summer_kwh, usage.season_kwh

    def take(self, kwh: int) -> BandUsage:
        taken = BandUsage(kwh, self.summer_kwh and divide_half_up(kwh * self.summer_kwh, self.kwh))
        if self.by_season:
            taken.season_kwh = share_among_used(kwh, self.by_season)
            self.by_season = tuple(
                had - gone for had, gone in zip(self.by_season, taken.season_kwh, strict=True)
            )
        self.kwh -= kwh
        self.summer_kwh -= taken.summer_kwh
        return taken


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
