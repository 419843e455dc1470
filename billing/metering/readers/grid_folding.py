"""Fold a grid message's runs of half-hours into one element each, before the XML parser sees them.

A call from the parser for every element would take most of an import's time. Half-hours in a run are the
same, character for character, but for their figures, so what the parser and our limits find of one holds
for all. The first two lines become the third:

    <JPMR00014><JP06219>01</JP06219><JP06424>0.2</JP06424></JPMR00014>
    <JPMR00014><JP06219>02</JP06219><JP06424>0.3</JP06424></JPMR00014>

    <JPMR00014><JP06219>MARK01,02</JP06219><JP06424>MARK0.2,0.3</JP06424></JPMR00014>

Anything else is left as it is, and is read element by element with the same result. A run holds nothing that
could open or close a comment or a CDATA section, so folding one in there changes nothing around it.
"""

import re
import secrets
from functools import partial

from tariffs.terms.calendar import SLOTS_A_DAY

# A file has a few ways of writing a half-hour: with a figure or a blank, with a second figure or without.
_SHAPES_TRIED = 6
_SPACE = r"[ \t\r\n]{0,200}+"
_PREFIX = r"(?:\w{1,40}+:)?"
_NAME = rf"{_PREFIX}\w{{1,40}}+"
# A day's worth of these stays within the limit on an element's text.
_FIGURE = r"[0-9.-]{1,24}+"
_ATTRIBUTES = rf'(?: {_NAME}="[\w:/.#-]{{0,100}}+"){{0,4}}+'
_LEAF = rf"<{_NAME}{_ATTRIBUTES}(?: ?/>|>{_SPACE}(?:{_FIGURE}{_SPACE})?</{_NAME}>)"
_HALF_HOUR = re.compile(
    rf"<{_PREFIX}JPMR00014{_ATTRIBUTES}>(?:{_SPACE}{_LEAF}){{1,8}}+{_SPACE}</{_PREFIX}JPMR00014>", re.A
)
_FIGURE_IN_TEXT = re.compile(rf"(?<=[>\s]){_FIGURE}")
_START_TAG = re.compile(rf"<{_PREFIX}(\w+)")


class Folding:
    """Folds the text of one message, and tells the folded figures from any that the message itself holds."""

    def __init__(self) -> None:
        self._mark = "#" + secrets.token_hex(8)

    def fold(self, xml: str) -> str:
        """Fold any piece of a message, keeping its number of lines."""
        position = 0
        for _ in range(_SHAPES_TRIED):
            if not (sample := _HALF_HOUR.search(xml, position)):
                break
            xml, position = self._fold_like(sample[0], xml), sample.start() + 1
        return xml

    def unfold(self, text: str) -> list[str]:
        """An element's text for each of the half-hours that were folded into it, or else just its text."""
        return text.removeprefix(self._mark).split(",") if text.startswith(self._mark) else [text]

    def _fold_like(self, sample: str, xml: str) -> str:
        markup, tags = _FIGURE_IN_TEXT.split(sample), _START_TAG.findall(sample)
        # Whether a repeated element contradicts itself is a matter for each half-hour.
        if len(markup) == 1 or len(set(tags)) < len(tags):
            return xml
        literals = [re.escape(part) for part in markup]
        one, figures = _FIGURE.join(literals), re.compile(f"({_FIGURE})".join(literals))
        run = f"{one}(?:{_SPACE}{one}){{0,{SLOTS_A_DAY - 1}}}+"
        return re.sub(run, partial(self._fold_run, markup, figures), xml)

    def _fold_run(self, markup: list[str], figures: re.Pattern[str], run: re.Match[str]) -> str:
        # Splitting gives the space before each half-hour, and then its figures.
        parts, step = figures.split(run[0]), len(markup)
        folded = markup[0] + "".join(
            self._mark + ",".join(parts[place::step]) + markup[place] for place in range(1, step)
        )
        return folded + "\n" * (run[0].count("\n") - folded.count("\n"))
