"""The energy charge: time bands, each priced in tiers and by season."""

from functools import cached_property
from itertools import pairwise, product
from typing import Self

from pydantic import Field, model_validator

from common.errors import Refusal
from common.text import Text
from tariffs.terms.base import Frozen, Price, Rule
from tariffs.terms.calendar import SLOTS_A_DAY, Window, slot_time


class Tier(Frozen):
    """A block of kWh at one price, all year unless there is a `summer_price`. The last has no `up_to`."""

    up_to: int | None = Field(default=None, gt=0, le=1_000_000_000)
    price: Price
    summer_price: Price | None = None
    maintenance_price: Price | None = None
    maintenance_summer_price: Price | None = None


class Band(Frozen):
    """A time band and its tiers. One without windows takes every half-hour that no other band does."""

    name: Text | None = None
    windows: tuple[Window, ...] = Field(default=(), max_length=12)
    tiers: tuple[Tier, ...] = Field(min_length=1, max_length=10)

    @model_validator(mode="after")
    def _tiers_rise(self) -> Self:
        *limits, last = (tier.up_to or 0 for tier in self.tiers)
        if last:
            raise Refusal("The last tier must have no upper limit.", field="tiers")
        if any(lower >= upper for lower, upper in pairwise([0, *limits])):
            raise Refusal("Each tier but the last needs an upper limit above the one before.", field="tiers")
        return self


class Energy(Rule):
    """The energy charge. With `limits_per_unit`, a tier's `up_to` is multiplied by the contract's size."""

    bands: tuple[Band, ...] = Field(min_length=1, max_length=8)
    limits_per_unit: bool = False

    @model_validator(mode="after")
    def _each_half_hour_has_one_band(self) -> Self:
        if len(self.bands) > 1 and not all(band.name and band.name.ja for band in self.bands):
            raise Refusal("Each time band needs a name.", field="bands")
        if sum(not band.windows for band in self.bands) > 1:
            raise Refusal("Only one time band can take the remaining hours.", field="bands")
        for summer, holiday in product((False, True), repeat=2):
            self.band_of_each_slot(summer=summer, holiday=holiday)
        return self

    def band_of_each_slot(self, *, summer: bool, holiday: bool) -> list[int]:
        """For each of a day's 48 half-hours, its band's place in `bands`."""
        owners: dict[int, int] = {}
        for index, band in enumerate(self.bands):
            for window in band.windows:
                for slot in window.slots(summer=summer, holiday=holiday):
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
