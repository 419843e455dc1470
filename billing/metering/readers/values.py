"""A table's value columns, and the rows that hold usage in them."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import repeat
from operator import itemgetter

from billing.metering.readers import words
from billing.metering.readers.columns import missing_column, rows_of
from billing.metering.readers.marks import Mark, Status, gives_directions, mark_readers
from billing.metering.readers.meaning import Meaning
from billing.metering.readers.words import Quantity
from billing.metering.staging import Staging
from common.errors import Refusal
from common.tables import Row, Table
from common.values import JAPAN, is_blank, plain

_MARKS_REMEMBERED = 4096
_LONGEST_MARK = 100
_ZERO = re.compile(r"[0.]+")
_NOTICES = {
    Status.PROVISIONAL: lambda count: Refusal(
        "Rows marked as provisional: {count}. They were read; import the final values when they come.",
        count=count,
    ),
    Status.ESTIMATED: lambda count: Refusal(
        "Rows marked as estimated: {count}. They were left as gaps, since only measured usage is imported.",
        count=count,
    ),
    Status.MISSING: lambda count: Refusal(
        "Rows marked as missing or invalid: {count}. They were left as gaps, whatever their values.",
        count=count,
    ),
    Status.EXPORTED: lambda count: Refusal(
        "Rows of exported or generated energy: {count}. They are not usage, and were passed over.",
        count=count,
    ),
}


def usage_column(table: Table) -> str:
    """The column that is billed: bought energy if there is one, as consumption includes own generation."""
    if "bought" in table:
        if "kwh" in table:
            table.ignore("kwh")
        return "bought"
    others = [table.headings[position] for position in sorted(table.ignored)]
    if "kwh" in table:
        _check_for_own_generation(table, [plain(heading) for heading in others])
        return "kwh"
    causes = (kind.refusal(text) for text in table.headings if (kind := words.quantity_in(plain(text))))
    raise table.problems.fatal(next(causes, missing_column("kwh")), row=table.heading_row)


def _check_for_own_generation(table: Table, others: list[str]) -> None:
    if not any(map(words.GENERATION.search, others)):
        return
    cause = Refusal(
        "Beside a column of generation, this one may include power that was not bought. "
        "Only bought energy (買電量) should be billed."
    )
    # With exports too, the file is a home energy monitor's, whose consumption does include it.
    if any(Quantity.EXPORT.is_in(text) and not words.GENERATION.search(text) for text in others):
        raise table.problems.fatal(cause, row=table.heading_row, column=table.heading("kwh"))
    table.problems.notices.add(cause, row=table.heading_row, column=table.heading("kwh"))


class Values:
    """The `columns` of energy, with all that the file says of them.

    `times` are the columns that date them. Only a table with a row `by_half_hour` may be in another zone.
    """

    def __init__(
        self,
        table: Table,
        staging: Staging,
        columns: Sequence[str],
        *,
        times: Sequence[str],
        by_half_hour: bool = False,
    ) -> None:
        self._table, self._staging, self._by_half_hour = table, staging, by_half_hour
        self._positions = [table.positions[column] for column in columns]
        self._readers = mark_readers(table, usage=min(self._positions, default=None))
        directions = gives_directions(self._readers)
        self._meaning = Meaning(table, values=columns, times=times, has_directions=directions)
        self._figures = [*columns, *(["peak_kw"] if "peak_kw" in table else [])]
        heading = plain(table.headings[self._positions[0]]) if columns else ""
        # AiSEG writes whole watt-hours under this heading, and no unit.
        self.is_from_aiseg = by_half_hour and heading == "主幹買電" and not any(self._meaning.units)
        self._usual_unit = "wh" if self.is_from_aiseg else "kwh"
        self.units = [unit or self._usual_unit for unit in self._meaning.units]
        self._unit_is_stated = all(self._meaning.units) or "kwh" in heading or self.is_from_aiseg
        self._units_in_rows: set[str] = set()
        self._plain = self._checked(Mark(), table.heading_row)
        self._counts: Counter[Status] = Counter()
        self._first_rows: dict[Status, int] = {}

    def rows(self) -> Iterator[tuple[Row, Mark]]:
        """Each row that is not of exports, with its mark. A mark's zone is None for Japan's."""
        rows, mark = rows_of(self._table, self._figures), self._plain
        if not self._readers:
            return zip(rows, repeat(mark))
        return self._marked(rows)

    def finish(self) -> None:
        """Once the rows are read: check the footnotes, and tell of the rows that were not plain usage."""
        unit = min(self._units_in_rows or self.units, default=self._usual_unit)
        self._meaning.check_footnotes(unit=unit)
        if not (self._unit_is_stated or self._units_in_rows):
            self._staging.unit_is_stated = False
        notices = self._table.problems.notices
        if self.is_from_aiseg and not self._units_in_rows:
            notices.add(Refusal("主幹買電 has no unit, and was read in Wh, as AiSEG writes it."))
        for status, count in self._counts.items():
            notices.add(_NOTICES[status](count), row=self._first_rows[status])

    def _marked(self, rows: Iterator[Row]) -> Iterator[tuple[Row, Mark]]:
        pick = itemgetter(*self._readers)
        known: dict[object, Mark] = {}
        for row in rows:
            if (mark := known.get(key := pick(row.cells))) is None:
                if len(known) >= _MARKS_REMEMBERED:
                    known.clear()
                mark = known[key] = self._mark_of(row)
            if mark.status is not Status.MEASURED:
                mark = self._counted(row, mark)
                if mark.status is Status.EXPORTED:
                    continue
            if mark.unit == "" and mark.is_read and not all(map(is_blank, self._cells(row))):
                row.refuse("", Refusal("The row has a value, but no unit."))
            yield row, mark

    def _mark_of(self, row: Row) -> Mark:
        table, mark = self._table, Mark()
        causes = []
        for position, reader in self._readers.items():
            try:
                mark = mark.joined(reader(plain(row.cells[position])[:_LONGEST_MARK]))
            except Refusal as cause:
                causes.append((cause, table.place(table.headings[position])))
        if mark.status is Status.EXPORTED:
            return mark
        if causes:
            raise table.problems.fatal(causes[0][0], row=row.number, column=causes[0][1])
        return self._checked(mark, row.number)

    def _checked(self, mark: Mark, row: int) -> Mark:
        """The mark, with what the table says where the row is silent."""
        problems, zone = self._table.problems, mark.zone or self._meaning.zone
        if mark.unit:
            self._units_in_rows.add(mark.unit)
            if other := next((unit for unit in self._meaning.units if unit and unit != mark.unit), None):
                raise problems.fatal(words.contradiction(other, mark.unit), row=row)
        if zone and self._meaning.zone and zone != self._meaning.zone:
            raise problems.fatal(words.contradiction(str(self._meaning.zone), str(zone)), row=row)
        if zone and zone != JAPAN and not self._by_half_hour:
            cause = Refusal(
                "The days are those of {zone}, not Japan's. Fetch the file in Japan time, "
                "or with a row per half-hour.",
                zone=str(zone),
            )
            raise problems.fatal(cause, row=row)
        unit = mark.unit or (None if self._unit_is_stated else mark.unit)
        return Mark(mark.status, unit, None if zone == JAPAN else zone)

    def _counted(self, row: Row, mark: Mark) -> Mark:
        if mark.status is Status.MISSING:
            cells = self._cells(row)
            # A day that leaves its gaps blank is only being summed up by its flag.
            if len(cells) > 1 and any(map(is_blank, cells)) and not any(map(_is_zero, cells)):
                return replace(mark, status=Status.MEASURED)
        self._counts[mark.status] += 1
        self._first_rows.setdefault(mark.status, row.number)
        return mark

    def _cells(self, row: Row) -> list[str]:
        return [row.cells[position] for position in self._positions]


def _is_zero(text: str) -> bool:
    return _ZERO.fullmatch(plain(text)) is not None
