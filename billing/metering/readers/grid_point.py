"""Check one supply point's record from a grid message, and stage all of it or none."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from functools import lru_cache, partial
from typing import NamedTuple, TypeVar

import numpy as np

from billing.metering.left_out import left_out
from billing.metering.models import SplitSupply
from billing.metering.readers import grid_xml as tags
from billing.metering.readers.columns import parse_peak, parse_power_factor
from billing.metering.readers.energy import REFUSED, EnergyCells, parse_energy, parse_total_kwh
from billing.metering.readers.grid_xml import Record
from billing.metering.slots import first_slot
from billing.metering.staging import MILLI, Numbers, Staging, Total
from billing.metering.store import MISSING
from common.errors import Refusal
from common.values import is_blank, parse_date, parse_int
from tariffs.terms.calendar import SLOTS_A_DAY

T = TypeVar("T")

_SLOT_NUMBERS = {f"{number:0{width}}": number for number in range(1, SLOTS_A_DAY + 1) for width in (1, 2)}
# A message with fewer days is a part of a period or a revision, and says nothing of when the meter was read.
_SHORTEST_WHOLE_PERIOD = timedelta(days=25)

_parse_day = lru_cache(maxsize=256)(parse_date)
_parse_flag = partial(parse_int, minimum=0, maximum=1)
_parse_slot_number = partial(parse_int, minimum=1, maximum=SLOTS_A_DAY)


class _Usage(NamedTuple):
    """One of a point's two sets of figures: an energy for each of its slots, and the month's kWh."""

    tag: str
    energies: Numbers
    monthly: Decimal | None

    @property
    def summed(self) -> Decimal:
        return Decimal(int(self.energies[self.energies != MISSING].sum()) // MILLI).scaleb(-3)


@dataclass
class PointReader:
    """Reads the record of supply point `number`, which is the `row`th in its file."""

    staging: Staging
    cells: EnergyCells
    split_supply: str
    number: str
    row: int

    def read(self, record: Record) -> None:
        """Stage the record, or raise the `Refusal` that leaves the point out."""
        self._check(record)
        next_reading = self._value(record, tags.NEXT_READING, parse_date)
        if self._value(record, tags.NOT_PROVIDED, _parse_flag):
            record = Record(record.tag, record.place)
        days = [self._day(child) for child in record.children]
        peak_kw = self._value(record, tags.PEAK, parse_peak)
        power_factor = self._value(record, tags.POWER_FACTOR, parse_power_factor)
        slots = self._slots(record, days)
        usage = self._usage_to_bill(record, slots)

        given = usage.energies != MISSING
        half_hours = int(given.sum())
        if half_hours:
            self.staging.add_half_hours(self.number, slots[given], usage.energies[given], self.row, usage.tag)
        if next_reading:
            self.staging.add_reading_date(self.number, next_reading, self.row, planned=True)
        if notice := self._notice(usage, len(days), half_hours):
            self.staging.notices.add(notice, row=self.row)
        if not days:
            return
        start, end = min(days), max(days) + timedelta(days=1)
        if end - start >= _SHORTEST_WHOLE_PERIOD:
            self.staging.add_reading_date(self.number, start, self.row)
            self.staging.add_reading_date(self.number, end, self.row)
        # Beside half-hours the monthly kWh is left out, or a period with gaps would be billed.
        kwh = None if half_hours else usage.monthly
        if (kwh, peak_kw, power_factor) != (None, None, None):
            self.staging.add_total(self.number, Total(self.row, start, end, kwh, peak_kw, power_factor))

    def _day(self, record: Record) -> date:
        text = record.text(tags.DATE)
        if not text:
            self._check(record)
        day = self._required(text, tags.DATE, _parse_day)
        self._check(record, day=day)
        return day

    def _slots(self, record: Record, days: list[date]) -> Numbers:
        numbers: list[int] = []
        counts = []
        for day, child in zip(days, record.children, strict=True):
            for run in child.children:
                if run.fault:
                    first = _SLOT_NUMBERS.get(run.text(tags.SLOT))
                    self._check(run, day=day, slot=first and first_slot(day) + first - 1)
                numbers += [
                    _SLOT_NUMBERS.get(text) or self._required(text, tags.SLOT, _parse_slot_number, day=day)
                    for text in run.texts(tags.SLOT)
                ]
            counts.append(sum(run.count for run in child.children))
        midnights = np.array([first_slot(day) for day in days], np.int64)
        return midnights.repeat(counts) + np.array(numbers, np.int64) - 1

    def _usage(self, record: Record, slots: Numbers, tag: str, monthly_tag: str) -> _Usage:
        monthly = self._value(record, monthly_tag, parse_total_kwh)
        texts: list[str] = []
        for day in record.children:
            for run in day.children:
                texts += run.texts(tag)
        energies = self.cells.all_of(texts) if any(texts) else np.full_like(slots, MISSING)
        for index in np.flatnonzero(energies == REFUSED).tolist():
            energies[index] = self._required(texts[index], tag, parse_energy, slot=int(slots[index]))
        return _Usage(tag, energies, monthly)

    def _usage_to_bill(self, record: Record, slots: Numbers) -> _Usage:
        """The point's usage or, if its supply is split, the set of figures that staff have chosen."""
        whole = self._usage(record, slots, tags.KWH, tags.MONTHLY_KWH)
        share = self._usage(record, slots, tags.SHARE, tags.MONTHLY_SHARE)
        is_shared = share.energies != MISSING
        differing = np.flatnonzero(is_shared & (share.energies != whole.energies))
        all_agree = is_shared.any() and np.array_equal(share.energies, whole.energies)
        if len(differing):
            slot, figures = (
                int(slots[differing[0]]),
                _figures(tags.KWH, whole.summed, tags.SHARE, share.summed),
            )
        elif all_agree or share.monthly in (None, whole.monthly):
            return whole
        else:
            slot, figures = None, _figures(tags.MONTHLY_KWH, whole.monthly, tags.MONTHLY_SHARE, share.monthly)
        if not self.split_supply:
            cause = Refusal(
                "Its supply seems to be split: {figures}. To say which to bill, import the file again with "
                "“Split supply” in the form, or --split-supply, set to JP06424 or JP06425.",
                field=tags.SHARE if len(differing) else tags.MONTHLY_SHARE,
                figures=figures,
            )
            raise left_out(self.number, cause, slot=slot)
        chosen = share if self.split_supply == SplitSupply.SHARE else whole
        notice = Refusal(
            "The supply of {number} is split: {figures}. As chosen, {tag} and its monthly figure were read.",
            number=self.number,
            figures=figures,
            tag=chosen.tag,
        )
        self.staging.notices.add(notice, row=self.row)
        return chosen

    def _notice(self, usage: _Usage, days: int, half_hours: int) -> Refusal | None:
        if usage.monthly is None:
            if half_hours:
                return None
            return Refusal("The grid operator provided no half-hours for {number}.", number=self.number)
        if not days:
            return Refusal(
                "{number} has a monthly figure, {kwh} kWh, but no dates, so it was not stored. "
                "Enter it as a period total.",
                number=self.number,
                kwh=_written(usage.monthly),
            )
        is_whole = days >= _SHORTEST_WHOLE_PERIOD.days and half_hours == days * SLOTS_A_DAY
        if is_whole and abs(usage.summed - usage.monthly) >= 1:
            return Refusal(
                "The half-hours of {number} sum to {summed} kWh, but its monthly figure is {kwh} kWh.",
                number=self.number,
                summed=usage.summed,
                kwh=_written(usage.monthly),
            )
        return None

    def _check(self, record: Record, *, day: date | None = None, slot: int | None = None) -> None:
        if record.fault:
            raise left_out(self.number, record.fault, day=day, slot=slot)

    def _value(self, record: Record, tag: str, parse: Callable[[str], T]) -> T | None:
        text = record.text(tag)
        return None if not text or is_blank(text) else self._required(text, tag, parse)

    def _required(
        self,
        text: str,
        tag: str,
        parse: Callable[[str], T],
        *,
        day: date | None = None,
        slot: int | None = None,
    ) -> T:
        try:
            if not text:
                raise Refusal("A value is needed here.")
            return parse(text)
        except Refusal as cause:
            cause.field = tag
            raise left_out(self.number, cause, day=day, slot=slot) from None


def _figures(whole_tag: str, whole: Decimal | None, share_tag: str, share: Decimal) -> str:
    return f"{whole_tag} {_written(whole)} kWh / {share_tag} {_written(share)} kWh"


def _written(kwh: Decimal | None) -> str:
    return "–" if kwh is None else f"{kwh.normalize():f}"
