"""Read the grid operator's monthly message: XML, usually in a ZIP.

A problem's row is the supply point's place in the message, and its column is the element.
"""

import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from functools import lru_cache, partial
from pathlib import Path
from typing import TypeVar
from zipfile import BadZipFile, ZipFile

from billing.metering.models import UsageImport
from billing.metering.readers.columns import parse_own_point, parse_peak, parse_power_factor
from billing.metering.readers.energy import REFUSED, EnergyCells, parse_energy, parse_total_kwh
from billing.metering.readers.grid_xml import Record, read_points
from billing.metering.slots import first_slot
from billing.metering.staging import MILLI, Staging, Total
from billing.metering.store import MISSING
from common.errors import Refusal, excerpt
from common.tables import limits, workbook
from common.values import is_blank, parse_date, parse_int
from tariffs.terms.calendar import SLOTS_A_DAY

T = TypeVar("T")

_NUMBER, _NOT_PROVIDED, _POWER_FACTOR, _PEAK, _NEXT_READING = (
    "JP06400",
    "JP06405",
    "JP06406",
    "JP06445",
    "JP06446",
)
_MONTHLY_KWH, _DAY, _SLOT, _KWH = "JP06426", "JP06423", "JP06219", "JP06424"
_SLOT_NUMBERS = {f"{number:02}": number for number in range(1, SLOTS_A_DAY + 1)}
# A message with fewer days is a part of a period or a revision, and says nothing of when the meter was read.
_SHORTEST_WHOLE_PERIOD = timedelta(days=25)
_ZIP_ERRORS = (BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, ValueError)


def recognises(path: Path) -> bool:
    """Whether the file is XML, or a ZIP that is not a workbook."""
    with path.open("rb") as file:
        head = file.read(256)
    if head.startswith(workbook.ZIP_MARK):
        return not workbook.is_workbook(path)
    return (
        re.match(rb"[\xef\xbb\xbf\xff\xfe\s]*<(\?xml|!|(\w+:)?SBD-MSG)", head.replace(b"\0", b"")) is not None
    )


def read(path: Path, staging: Staging, supply_point: str | None) -> UsageImport.Layout:
    cells = EnergyCells("kwh")
    for row, record in enumerate(_records(path, staging), 1):
        staging.problems.stop_if_too_many(row=row)
        _PointReader(staging, cells, row).read(record, supply_point)
    return UsageImport.Layout.GRID


def _records(path: Path, staging: Staging) -> Iterator[Record]:
    with path.open("rb") as file:
        if file.peek(4).startswith(workbook.ZIP_MARK):
            try:
                with ZipFile(file) as archive:
                    yield from _zipped_records(archive, staging)
            except _ZIP_ERRORS as error:
                raise Refusal("The ZIP file is damaged or has a password.") from error
        else:
            yield from read_points(file)


def _zipped_records(archive: ZipFile, staging: Staging) -> Iterator[Record]:
    limits.check_unpacked_size(archive, limits.UNPACKED_BYTES)
    members = [member for member in archive.infolist() if not re.search("^__MACOSX/|/$", member.filename)]
    if not any(member.filename.lower().endswith(".xml") for member in members):
        raise Refusal("The ZIP file holds no XML message. Unpack it and import the files in it.")
    for member in members:
        if member.filename.lower().endswith(".xml"):
            with archive.open(member) as stream:
                yield from read_points(stream)
        else:
            staging.notices.add(
                Refusal("“{name}” is not XML, and was not read.", name=excerpt(member.filename))
            )


@dataclass
class _PointReader:
    staging: Staging
    cells: EnergyCells
    row: int
    half_hours: int = 0
    energy: int = 0

    def read(self, record: Record, given: str | None) -> None:
        point = self._value(record, _NUMBER, partial(parse_own_point, given=given), required=True)
        if point is None:
            return
        withheld = self._value(record, _NOT_PROVIDED, partial(parse_int, minimum=0, maximum=1))
        days = [] if withheld else [day for child in record.children if (day := self._read_day(point, child))]
        if next_reading := self._value(record, _NEXT_READING, parse_date):
            self.staging.add_reading_date(point, next_reading, self.row, planned=True)
        kwh = None if withheld else self._value(record, _MONTHLY_KWH, parse_total_kwh)
        if notice := self._notice(point, days, kwh):
            self.staging.notices.add(notice, row=self.row)
        if not days:
            return
        start, end = min(days), max(days) + timedelta(days=1)
        if end - start >= _SHORTEST_WHOLE_PERIOD:
            self.staging.add_reading_date(point, start, self.row)
            self.staging.add_reading_date(point, end, self.row)
        # Beside half-hours the monthly kWh is left out, or a period with gaps would be billed.
        kwh = None if self.half_hours else kwh
        peak_kw = self._value(record, _PEAK, parse_peak)
        power_factor = self._value(record, _POWER_FACTOR, parse_power_factor)
        if (kwh, peak_kw, power_factor) != (None, None, None):
            self.staging.add_total(point, Total(self.row, start, end, kwh, peak_kw, power_factor))

    def _notice(self, point: str, days: list[date], kwh: Decimal | None) -> Refusal | None:
        if kwh is None:
            if self.half_hours:
                return None
            return Refusal("The grid operator provided no half-hours for {number}.", number=point)
        if not days:
            return Refusal(
                "{number} has a monthly figure, {kwh} kWh, but no dates, so it was not stored. "
                "Enter it as a period total.",
                number=point,
                kwh=f"{kwh.normalize():f}",
            )
        summed = Decimal(self.energy // MILLI).scaleb(-3)
        is_whole = len(days) >= _SHORTEST_WHOLE_PERIOD.days and self.half_hours == len(days) * SLOTS_A_DAY
        if is_whole and abs(summed - kwh) >= 1:
            return Refusal(
                "The half-hours of {number} sum to {summed} kWh, but its monthly figure is {kwh} kWh.",
                number=point,
                summed=summed,
                kwh=f"{kwh.normalize():f}",
            )
        return None

    def _read_day(self, point: str, record: Record) -> date | None:
        day = self._value(record, _DAY, _parse_day, required=True)
        if day is None:
            return None
        before_first = first_slot(day) - 1
        for child in record.children:
            number = _SLOT_NUMBERS.get(child.values.get(_SLOT, "")) or self._value(
                child, _SLOT, _parse_slot_number, required=True, day=day
            )
            if (energy := self.cells[child.values.get(_KWH, "")]) == REFUSED:
                self._value(child, _KWH, parse_energy, day=day)  # Records why.
            elif number and energy != MISSING:
                self.staging.add_half_hour(point, before_first + number, energy, self.row, _KWH)
                self.half_hours += 1
                self.energy += energy
        return day

    def _value(
        self,
        record: Record,
        tag: str,
        parse: Callable[[str], T],
        *,
        required: bool = False,
        day: date | None = None,
    ) -> T | None:
        text = record.values.get(tag, "")
        try:
            if text[:1].isdigit() or not is_blank(text):
                return parse(text)
            if required:
                raise Refusal("A value is needed here.")
        except Refusal as refusal:
            self.staging.problems.add(refusal, row=self.row, column=f"{tag} ({day})" if day else tag)
        return None


_parse_day = lru_cache(maxsize=256)(parse_date)


def _parse_slot_number(text: str) -> int:
    return parse_int(text, minimum=1, maximum=SLOTS_A_DAY)
