"""The grid operator's monthly message: XML, usually in a ZIP.

A problem's row is the supply point's place in the message, and its column is the element.
"""

import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache, partial
from pathlib import Path
from typing import TypeVar
from zipfile import BadZipFile, ZipFile

from billing.metering.models import UsageImport
from billing.metering.readers.columns import parse_own_point, parse_peak, parse_power_factor, parse_watt_hours
from billing.metering.readers.grid_xml import Record, read_points
from billing.metering.slots import first_slot
from billing.metering.staging import Staging, Total
from billing.metering.store import SLOTS_A_DAY
from common.errors import Refusal, excerpt
from common.tables import limits, workbook
from common.values import is_blank, parse_date, parse_int

T = TypeVar("T")

_NUMBER, _NOT_PROVIDED, _POWER_FACTOR, _PEAK, _NEXT_READING = (
    "JP06400",
    "JP06405",
    "JP06406",
    "JP06445",
    "JP06446",
)
_DAY, _SLOT, _KWH = "JP06423", "JP06219", "JP06424"
# A message with fewer days is a part of a period or a revision, and says nothing of when the meter was read.
_SHORTEST_WHOLE_PERIOD = timedelta(days=25)
_ZIP_ERRORS = (BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, ValueError)


def recognises(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(256)
    if head.startswith(workbook.ZIP_MARK):
        return not workbook.is_workbook(path)
    return (
        re.match(rb"[\xef\xbb\xbf\xff\xfe\s]*<(\?xml|!|(\w+:)?SBD-MSG)", head.replace(b"\0", b"")) is not None
    )


def read(path: Path, staging: Staging, supply_point: str | None) -> UsageImport.Layout:
    for row, record in enumerate(_records(path, staging), 1):
        _PointReader(staging, row).read(record, supply_point)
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
    row: int

    def read(self, record: Record, given: str | None) -> None:
        point = self._value(record, _NUMBER, partial(parse_own_point, given=given), required=True)
        if point is None:
            return
        withheld = self._value(record, _NOT_PROVIDED, partial(parse_int, minimum=0, maximum=1))
        days = [] if withheld else [day for child in record.children if (day := self._read_day(point, child))]
        if next_reading := self._value(record, _NEXT_READING, parse_date):
            self.staging.add_reading_date(point, next_reading, self.row, planned=True)
        if not days:
            notice = Refusal("The grid operator provided no half-hours for {number}.", number=point)
            self.staging.notices.add(notice, row=self.row)
            return
        start, end = min(days), max(days) + timedelta(days=1)
        if end - start >= _SHORTEST_WHOLE_PERIOD:
            self.staging.add_reading_date(point, start, self.row)
            self.staging.add_reading_date(point, end, self.row)
        # The monthly kWh is left out: as a total, it would let a period with half-hours missing be billed.
        peak_kw = self._value(record, _PEAK, parse_peak)
        power_factor = self._value(record, _POWER_FACTOR, parse_power_factor)
        if peak_kw is not None or power_factor is not None:
            self.staging.add_total(point, Total(self.row, start, end, None, peak_kw, power_factor))

    def _read_day(self, point: str, record: Record) -> date | None:
        day = self._value(record, _DAY, _parse_day, required=True)
        if day is None:
            return None
        before_first = first_slot(day) - 1
        for child in record.children:
            number = self._value(child, _SLOT, _parse_slot_number, required=True, day=day)
            watt_hours = self._value(child, _KWH, parse_watt_hours, day=day)
            if number and watt_hours is not None:
                self.staging.add_half_hour(point, before_first + number, watt_hours, self.row, _KWH)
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


@lru_cache(maxsize=256)
def _parse_slot_number(text: str) -> int:
    return parse_int(text, minimum=1, maximum=SLOTS_A_DAY)
