"""What a chart says. A tone is a `.tone-…` class of charts.css."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from portal.customer.charts.layout import Drawing, draw


class Piece(NamedTuple):
    value: Decimal | int
    tone: str = "main"


class Key(NamedTuple):
    tone: str
    label: str


@dataclass(frozen=True)
class Bar:
    """Signed pieces laid end to end from `base`, which a waterfall sets to its running total.

    `name` and `cells` are its row in the table, and `label` is the text on the axis; a line break starts
    a second line. `beside` is a figure to compare with, `gap` hatches the bar's column, and `mark` flags it.
    """

    name: str
    pieces: Sequence[Piece] = ()
    cells: Sequence[str] = ()
    label: str = ""
    base: Decimal | int = 0
    beside: Decimal | int | None = None
    href: str = ""
    gap: bool = False
    mark: bool = False
    note: str = ""


@dataclass(frozen=True)
class Chart:
    """`headings` head the table: one for the bars' names, then one for each cell."""

    title: str
    bars: Sequence[Bar]
    unit: str = ""
    headings: Sequence[str] = ()
    legend: Sequence[Key] = ()

    @cached_property
    def drawing(self) -> Drawing:
        return draw(self.bars)
