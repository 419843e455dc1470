"""The file's rows as typed values."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from billing.contracts.importing.columns import CORE, PARSERS, RATE_PREFIX, parse_rate
from common.errors import Refusal
from common.tables import Table

MOST_ROWS = 250_000


@dataclass(slots=True)
class Entry:
    """`values` has None for a blank cell, and no key for an absent column or a refused cell."""

    table: Table
    row: int
    values: dict[str, Any]
    refused: tuple[str, ...] = ()

    def refuse(self, cause: Refusal) -> None:
        """List a problem under the refusal's field, unless that cell has one already."""
        if cause.field not in self.refused:
            self.refused += (cause.field,)
            self.table.problems.add(cause, row=self.row, column=self.table.heading(cause.field))

    @contextmanager
    def listing_refusal(self) -> Iterator[None]:
        try:
            yield
        except Refusal as refusal:
            self.refuse(refusal)


def read_entries(table: Table) -> Iterator[Entry]:
    parsers = {
        column: PARSERS.get(column, parse_rate)
        for column in table.positions
        if column in PARSERS or column.startswith(RATE_PREFIX)
    }
    for count, row in enumerate(table, 1):
        if count > MOST_ROWS:
            raise table.problems.fatal(Refusal("The file has more than {limit} rows.", limit=MOST_ROWS))
        if not row.ok:
            continue  # Its cells are out of line with the headings, so each would only add a false problem.
        entry = Entry(table, row.number, {})
        for column, parse in parsers.items():
            row.ok = True
            value = row.require(column, parse) if column in CORE else row.get(column, parse)
            if row.ok:
                entry.values[column] = value
            else:
                entry.refused += (column,)
        yield entry


def ignored_columns(table: Table) -> list[str]:
    return [table.heading(column) for column in table.other_columns if not column.startswith(RATE_PREFIX)]
