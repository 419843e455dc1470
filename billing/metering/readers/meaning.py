"""What a table's headings, unit row, titles and footnotes say of its values: understood, or refused."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import timezone

from billing.metering.readers import words
from billing.metering.readers.titles import Title
from billing.metering.readers.words import Quantity
from common.errors import Refusal
from common.tables import Table
from common.tables.headings import split_unit
from common.values import JAPAN, parse_zone, plain

_ENERGY_HEADING = re.compile("量|kwh|usage|consumption|energy")


class Meaning:
    """The unit of each value column, and the zone of the times. None stands for "the file does not say".

    Making one refuses a table of counters, exports or power. `has_directions` says that each row has its own.
    """

    def __init__(
        self, table: Table, *, values: Sequence[str], times: Sequence[str], has_directions: bool
    ) -> None:
        self._table, self._values = table, values
        titles = _titles(table)
        # A title may be speaking of a column that is not read.
        unread = [*table.ignored, *([table.positions["peak_kw"]] if "peak_kw" in table else [])]
        self._elsewhere = {words.quantity_in(plain(table.headings[position])) for position in unread}
        if has_directions or "bought" in values:
            self._elsewhere.add(Quantity.EXPORT)
        self.units = [self._own_unit(column) for column in values]
        self._has_own_units = all(self.units)
        if in_title := self._unit_in(titles):
            self.units = [unit or in_title for unit in self.units]
        self.zone = self._own_zone(times) or self._zone_in(titles)
        # What stands to the right of the values heads other columns.
        width = max((table.positions[column] + 1 for column in values), default=0)
        self._refuse_other_quantities(_titles(table, width=width))

    def check_footnotes(self, *, unit: str) -> None:
        """Refuse a table whose footnotes, which come too late to be applied, differ from how it was read."""
        notes = [Title.of(number, [text]) for number, text in self._table.footnotes.items()]
        self._refuse_other_quantities(notes)
        for note in notes:
            noted_unit, noted_zone = self._unit_in([note]), self._zone_in([note])
            wrong_unit = noted_unit and not self._has_own_units and noted_unit != unit
            if wrong_unit or (noted_zone and noted_zone != (self.zone or JAPAN)):
                cause = Refusal("This note changes what the values mean. Move it above the headings.")
                raise self._table.problems.fatal(cause, row=note.row)

    def _qualifiers(self, column: str) -> list[str]:
        table = self._table
        heading = table.headings[table.positions[column]]
        texts = (table.unit(column), "" if split_unit(heading)[1] else table.shape.match(heading)[1])
        return [text for text in texts if text]

    def _own_unit(self, column: str) -> str | None:
        with self._refusing(self._table.heading_row, column):
            found = [words.read_qualifier(text) for text in self._qualifiers(column)]
            units = sorted({unit for units, _ in found for unit in units})
            if len(units) > 1:
                raise words.contradiction(*units[:2])
        if not any(left_over for _, left_over in found):
            self._table.use_bracket(column)
        return units[0] if units else None

    def _unit_in(self, titles: list[Title]) -> str | None:
        stated = [(title, text) for title in titles for text in title.units() if self._values]
        unit = None
        for title, text in stated:
            named = words.ENERGY_UNIT.findall(text)
            if not named or (self._has_own_units and self._table.ignored):
                continue
            with self._refusing(title.row):
                if words.SCALE.search(text):
                    raise words.not_understood(text)
                unit = unit or named[0]
                # Beside headings that have units, a title may list those of all the columns.
                known = set(self.units) if self._has_own_units else {unit}
                if others := set(named) - known:
                    raise words.contradiction(others.pop(), str(known.pop()))
            if title.text.strip("※*()") in (text, f"単位:{text}"):
                self._table.use_row(title.row)
        if not (unit or all(self.units) or Quantity.POWER in self._elsewhere):
            for title, text in stated:
                with self._refusing(title.row):
                    words.read_qualifier(text)
        return unit

    def _own_zone(self, columns: Sequence[str]) -> timezone | None:
        names = [name for column in columns if column in self._table for name in self._zones_of(column)]
        with self._refusing(self._table.heading_row):
            return _one_zone(names)

    def _zones_of(self, column: str) -> list[str]:
        names = [name for text in self._qualifiers(column) for name in words.zones_in(text)]
        if names:
            self._table.use_bracket(column)
        return names

    def _zone_in(self, titles: list[Title]) -> timezone | None:
        stating = [title for title in titles if title.zones()]
        if not stating:
            return None
        for title in stating:
            self._table.use_row(title.row)
        with self._refusing(stating[-1].row):
            return _one_zone([name for title in stating for name in title.zones()])

    def _refuse_other_quantities(self, titles: list[Title]) -> None:
        if not self._values:
            return
        is_energy = all(self.units) or _ENERGY_HEADING.search(plain(self._table.heading(self._values[0])))
        explained = self._elsewhere | ({Quantity.POWER} if is_energy else set())
        for title in titles:
            causes = [kind.refusal(cell) for kind, cell in title.quantities() if kind not in explained]
            causes += map(words.not_understood, title.forecasts())
            if causes:
                raise self._table.problems.fatal(causes[0], row=title.row)

    @contextmanager
    def _refusing(self, row: int, column: str = "") -> Iterator[None]:
        try:
            yield
        except Refusal as cause:
            heading = self._table.heading(column) if column else ""
            raise self._table.problems.fatal(cause, row=row, column=heading) from cause


def _titles(table: Table, *, width: int | None = None) -> list[Title]:
    """The sheet's name, which is placed at the row of headings, and the title rows."""
    rows = [(table.heading_row, [table.sheet_title]), *enumerate(table.rows_above, 1)]
    return [Title.of(number, cells[:width]) for number, cells in rows]


def _one_zone(names: list[str]) -> timezone | None:
    zones = {parse_zone(name): name for name in names}
    if len(zones) > 1:
        raise words.contradiction(*list(zones.values())[:2])
    return next(iter(zones), None)
