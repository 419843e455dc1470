"""The energy charge: time bands, each priced in tiers and by season."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import cached_property
from itertools import pairwise, product
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, model_validator

from common.errors import Refusal
from common.text import Text, localised
from common.translation import gettext as _
from common.translation import pgettext
from tariffs.terms.base import (
    Amount,
    Cheaper,
    Code,
    Frozen,
    Price,
    Rule,
)
from tariffs.terms.calendar import SLOTS_A_DAY, Window, slot_time
from tariffs.terms.words import Row, listed, price_text

if TYPE_CHECKING:
    from tariffs.terms.plan import Terms

_Price = Annotated[Price | None, Cheaper("lower")]


class Tier(Frozen):
    """A block of kWh at one price, or at those of some seasons. The last has no `up_to`.

    `summer_price` goes with a plan's summer, and `season_prices` with its named seasons. A first tier may
    have one flat `charge` instead.
    """

    up_to: int | None = Field(default=None, gt=0, le=1_000_000_000)
    price: _Price = None
    charge: Annotated[Amount | None, Cheaper("lower")] = None
    summer_price: _Price = None
    season_prices: Annotated[dict[Code, Price], Field(max_length=12), Cheaper("lower")] = {}
    maintenance_price: _Price = None
    maintenance_summer_price: _Price = None

    @model_validator(mode="after")
    def _priced_one_way(self) -> Self:
        if self.charge is None and self.price is None and not self.season_prices:
            raise Refusal("A tier needs a price.", field="price")
        if self.charge is not None and self.prices:
            raise Refusal("A tier with a flat charge has no price per kWh.", field="charge")
        return self

    @property
    def prices(self) -> list[Decimal | str]:
        own = (self.summer_price, self.price, self.maintenance_summer_price, self.maintenance_price)
        return [price for price in (*own, *self.season_prices.values()) if price is not None]

    @property
    def has_summer_price(self) -> bool:
        return self.summer_price is not None or self.maintenance_summer_price is not None


class Band(Frozen):
    """A time band and its tiers. One without windows takes every half-hour that no other band does."""

    name: Annotated[Text | None, Cheaper("changed")] = None
    windows: tuple[Window, ...] = Field(default=(), max_length=12)
    tiers: tuple[Tier, ...] = Field(min_length=1, max_length=10)

    @model_validator(mode="after")
    def _tiers_rise(self) -> Self:
        *limits, last = (tier.up_to or 0 for tier in self.tiers)
        if last:
            raise Refusal("The last tier must have no upper limit.", field="tiers")
        if any(lower >= upper for lower, upper in pairwise([0, *limits])):
            raise Refusal("Each tier but the last needs an upper limit above the one before.", field="tiers")
        if any(tier.charge is not None for tier in self.tiers[1 if limits else 0 :]):
            raise Refusal("Only a first tier with an upper limit can have a flat charge.", field="tiers")
        return self


class Energy(Rule):
    """The energy charge. With `limits_per_unit`, a tier's `up_to` is multiplied by the contract's size."""

    bands: tuple[Band, ...] = Field(min_length=1, max_length=8)
    limits_per_unit: bool = False

    @model_validator(mode="after")
    def _bands_can_be_told_apart(self) -> Self:
        if len(self.bands) > 1 and not all(band.name and band.name.ja for band in self.bands):
            raise Refusal("Each time band needs a name.", field="bands")
        if sum(not band.windows for band in self.bands) > 1:
            raise Refusal("Only one time band can take the remaining hours.", field="bands")
        self._check_hours(self.seasons_of_hours or ["other"])
        return self

    def check(self, terms: "Terms") -> None:
        seasons = set(terms.year.codes)
        priced = {code for tier in self.tiers for code in tier.season_prices}
        if unknown := sorted((self.seasons_of_hours - seasons) | (priced - terms.seasons.keys())):
            raise Refusal("The plan has no season “{code}”.", field="energy", code=unknown[0])
        if terms.seasons and any(tier.has_summer_price for tier in self.tiers):
            raise Refusal(
                "A plan with named seasons has prices by season, and no summer price.", field="energy"
            )
        if any(
            tier.price is None and tier.charge is None and seasons - tier.season_prices.keys()
            for tier in self.tiers
        ):
            raise Refusal("A tier needs a price for every season.", field="energy")
        if self.limits_per_unit and terms.size is None:
            raise Refusal("This needs a contract size.", field="energy")
        self._check_hours(terms.year.codes)

    def _check_hours(self, seasons: Iterable[str]) -> None:
        for season, holiday in product(sorted(seasons), (False, True)):
            self.band_of_each_slot(season=season, holiday=holiday)

    def band_of_each_slot(self, *, season: str, holiday: bool) -> list[int]:
        """For each of a day's 48 half-hours, its band's place in `bands`."""
        owners: dict[int, int] = {}
        for index, band in enumerate(self.bands):
            for window in band.windows:
                for slot in window.slots(season=season, holiday=holiday):
                    if owners.setdefault(slot, index) != index:
                        raise Refusal(
                            "Two time bands overlap at {time}.", field="bands", time=slot_time(slot)
                        )
        rest = next((index for index, band in enumerate(self.bands) if not band.windows), None)
        for slot in range(SLOTS_A_DAY):
            if slot not in owners:
                if rest is None:
                    raise Refusal(
                        "No time band covers {time} on some days.", field="bands", time=slot_time(slot)
                    )
                owners[slot] = rest
        return [owners[slot] for slot in range(SLOTS_A_DAY)]

    @cached_property
    def tiers(self) -> tuple[Tier, ...]:
        return tuple(tier for band in self.bands for tier in band.tiers)

    @property
    def seasons_of_hours(self) -> set[str]:
        """The seasons that some band's hours are limited to."""
        return {window.season for band in self.bands for window in band.windows} - {"all"}

    def readings(self) -> Iterator[str]:
        if any(tier.charge is not None for tier in self.tiers):
            yield _("A flat tier is not halved in a month with no use, and is prorated with its width.")

    def rows(self, terms: "Terms", key: str) -> Iterator[Row]:
        unit = f"kWh/{terms.size_symbol}" if self.limits_per_unit else "kWh"
        for band_number, band in enumerate(self.bands, 1):
            lower = terms.block_kwh or None
            for tier_number, tier in enumerate(band.tiers, 1):
                words = [localised(band.name) if band.name else "", _tier_range(lower, tier.up_to, unit)]
                for name, when, price in _prices_of(tier, terms):
                    label = listed(*words, *when) or _("All usage")
                    yield Row(f"energy.{band_number}.{tier_number}.{name}", label, price, self.clause)
                lower = tier.up_to


def _prices_of(tier: Tier, terms: "Terms") -> Iterator[tuple[str, list[str], str]]:
    """Each price of a tier: its key, when it applies, and its text."""
    if tier.charge is not None:
        yield "charge", [], _("{price}, whatever the use").format(price=price_text(tier.charge))
    for code, price in sorted(tier.season_prices.items()):
        yield f"season.{code}", [terms.season_name(code)], price_text(price, "kWh")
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
            yield f"{prefix}summer_price", [when, pgettext("terms", "summer")], price_text(summer, "kWh")
        if other is not None:
            rest = pgettext("terms", "other seasons") if summer is not None or tier.season_prices else ""
            yield f"{prefix}price", [when, rest], price_text(other, "kWh")


def _tier_range(lower: int | None, upper: int | None, unit: str) -> str:
    if lower and upper:
        return _("Over {lower}, up to {upper} {unit}").format(lower=lower, upper=upper, unit=unit)
    if upper:
        return _("The first {size} {unit}").format(size=upper, unit=unit)
    return _("Over {lower} {unit}").format(lower=lower, unit=unit) if lower else ""
