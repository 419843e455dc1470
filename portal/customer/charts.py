"""Bar charts drawn as SVG on the server.

Build a `Chart`, link `portal/charts.css`, and include `charts/columns.html` (upright bars and their table) or
`charts/rows.html` (a few named bars lying down, each beside its figure) with `chart=`. A tone is a `.tone-…`
class of charts.css. Positions are percentages, so that bars scale with the page and text does not.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import accumulate, pairwise
from math import ceil, floor
from typing import NamedTuple

MOST_INTERVALS = 5
# More columns than this are too narrow for two bars, so `beside` becomes a line of steps.
MOST_PAIRS = 16
# Shares of a column's width, as (offset, width).
Place = tuple[Decimal, Decimal]
ALONE = (Decimal("0.16"), Decimal("0.68"))
# A bar and the one beside it.
PAIR = (Decimal("0.38"), Decimal("0.5")), (Decimal("0.12"), Decimal("0.22"))
EVEN_PAIR = (Decimal("0.52"), Decimal("0.34")), (Decimal("0.14"), Decimal("0.34"))


class Piece(NamedTuple):
    value: Decimal | int
    tone: str = "main"


class Key(NamedTuple):
    tone: str
    label: str


@dataclass(frozen=True)
class Bar:
    """One bar: signed pieces laid end to end from `base`, which a waterfall sets to its running total.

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
    """A bar chart and its table. `headings` has one for the bars' names, then one for each cell.

    With `even_pairs`, `beside` matters as much as its bar, and is drawn as wide.
    """

    title: str
    bars: Sequence[Bar]
    unit: str = ""
    headings: Sequence[str] = ()
    legend: Sequence[Key] = ()
    even_pairs: bool = False

    @cached_property
    def drawing(self) -> "Drawing":
        return draw(self.bars, EVEN_PAIR if self.even_pairs else PAIR)


class Box(NamedTuple):
    """A rectangle of a bar. `low` places it in a lying bar and `top` in an upright one."""

    tone: str
    x: str
    width: str
    low: str
    top: str
    length: str


class Column(NamedTuple):
    bar: Bar
    x: str
    width: str
    middle: str
    top: str
    boxes: list[Box]


class Tick(NamedTuple):
    label: str
    top: str
    is_zero: bool


class Stroke(NamedTuple):
    x1: str
    y1: str
    x2: str
    y2: str


class Drawing(NamedTuple):
    columns: list[Column]
    ticks: list[Tick]
    zero: str
    steps: list[Stroke]

    @property
    def has_long_ticks(self) -> bool:
        return any(len(tick.label) > len("100,000") for tick in self.ticks)


class Axis(NamedTuple):
    low: Decimal
    high: Decimal

    def share(self, length: Decimal | int) -> str:
        return _percent(length / (self.high - self.low))

    def box(self, tone: str, x: Decimal, width: Decimal, ends: Sequence[Decimal | int]) -> Box:
        low, high = sorted(ends)
        lengths = (low - self.low, self.high - high, high - low)
        return Box(tone, _percent(x), _percent(width), *map(self.share, lengths))


def month_label(month: date, *, is_first: bool) -> str:
    """A month's number for the axis, with the year under January and, if there is room, under the first."""
    has_year = month.month == 1 or (is_first and month.month < 11)
    return f"{month.month}\n{month.year}" if has_year else str(month.month)


def draw(bars: Sequence[Bar], pair: tuple[Place, Place] = PAIR) -> Drawing:
    reached = [value for bar in bars for value in (*_edges(bar), bar.beside or 0)]
    values = round_ticks(Decimal(min([0, *reached])), Decimal(max([0, *reached])))
    axis = Axis(values[0], values[-1])
    is_paired = len(bars) <= MOST_PAIRS and any(bar.beside is not None for bar in bars)
    step = Decimal(1) / (len(bars) or 1)
    return Drawing(
        [
            _column(bar, axis, place * step, step, pair if is_paired else None)
            for place, bar in enumerate(bars)
        ],
        [Tick(f"{value:,f}".replace("-", "−"), axis.share(axis.high - value), not value) for value in values],
        axis.share(-axis.low),
        [] if is_paired else _steps(bars, axis, step),
    )


def round_ticks(low: Decimal, high: Decimal) -> list[Decimal]:
    """Multiples of 1, 2 or 5 times a power of ten, from at most `low` to at least `high`."""
    if low == high:
        high += 1
    least = (high - low) / MOST_INTERVALS
    steps = (Decimal(digit).scaleb(least.adjusted()) for digit in (1, 2, 5, 10))
    step = next(step for step in steps if step >= least).normalize()
    return [step * count or Decimal(0) for count in range(floor(low / step), ceil(high / step) + 1)]


def _column(bar: Bar, axis: Axis, x: Decimal, step: Decimal, pair: tuple[Place, Place] | None) -> Column:
    edges, own = _edges(bar), pair[0] if pair else ALONE
    left, width = x + own[0] * step, own[1] * step
    boxes = [
        axis.box(piece.tone, left, width, ends)
        for piece, ends in zip(bar.pieces, pairwise(edges), strict=True)
        if piece.value
    ]
    if pair and bar.beside:
        offset, share = pair[1]
        boxes.append(axis.box("before", x + offset * step, share * step, (0, bar.beside)))
    top = axis.share(axis.high - max(edges))
    return Column(bar, _percent(x), _percent(step), _percent(left + width / 2), top, boxes)


def _steps(bars: Sequence[Bar], axis: Axis, step: Decimal) -> list[Stroke]:
    strokes, previous = [], None
    for place, bar in enumerate(bars):
        level = None if bar.beside is None else axis.share(axis.high - bar.beside)
        left, right = _percent(place * step), _percent((place + 1) * step)
        if level and previous:
            strokes.append(Stroke(left, previous, left, level))
        if level:
            strokes.append(Stroke(left, level, right, level))
        previous = level
    return strokes


def _edges(bar: Bar) -> list[Decimal | int]:
    return list(accumulate((piece.value for piece in bar.pieces), initial=bar.base))


def _percent(share: Decimal) -> str:
    return f"{share:.2%}"
