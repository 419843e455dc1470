"""Stream the records of a grid operator's XML message, within limits and without expanding entities."""

import codecs
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import IO
from xml.parsers import expat

from billing.metering.readers.grid_folding import Folding
from common.errors import Refusal, excerpt
from common.tables import limits

TEXT_CHARACTERS = 2_000
VALUE_CHARACTERS = 100
ELEMENTS_IN_A_RECORD = 200_000
# Of all the different names in a file, since the parser keeps each one.
NAME_CHARACTERS = 1_000_000
_CHUNK_BYTES = 2**18

NUMBER, NOT_PROVIDED, POWER_FACTOR, PEAK, NEXT_READING = "JP06400", "JP06405", "JP06406", "JP06445", "JP06446"
MONTHLY_KWH, MONTHLY_SHARE = "JP06426", "JP06427"
DATE, SLOT, KWH, SHARE = "JP06423", "JP06219", "JP06424", "JP06425"

_ENERGIES = (KWH, SHARE, MONTHLY_KWH, MONTHLY_SHARE)
_UNIT_ATTRIBUTE = re.compile("unit|uom|単位", re.IGNORECASE)
_ROOT = "SBD-MSG"
_MESSAGE_KIND = "JP00002"
_USAGE_KINDS = ("1210", "1220")
_POINT, _DAY, _HALF_HOUR = "JPMR00010", "JPMR00013", "JPMR00014"
_PARENTS = {_POINT: None, _DAY: _POINT, _HALF_HOUR: _DAY}
# The record that each value belongs to.
_OWNERS = {
    **dict.fromkeys(
        [NUMBER, NOT_PROVIDED, POWER_FACTOR, PEAK, NEXT_READING, MONTHLY_KWH, MONTHLY_SHARE], _POINT
    ),
    DATE: _DAY,
    **dict.fromkeys([SLOT, KWH, SHARE], _HALF_HOUR),
}
_PASSED_OVER = {
    _ROOT, _MESSAGE_KIND, "JPMGRP", "JPTRM", "JPM00010", "JPM00013", "JPM00014",
    # The sender, the receiver and the month.
    "JP06110", "JP06112", "JP06401",
    # The customer's code and name, the premises, the voltage class and the journal code.
    "JP06119", "JP06120", "JP06402", "JP06403", "JP06404",
}  # fmt: skip


@dataclass(slots=True)
class Record:
    """A supply point, one of its days, or a run of `count` half-hours."""

    tag: str
    # How many elements the message had before it.
    place: int
    count: int = 1
    # One text for each half-hour of a run, or one that they all have.
    values: dict[str, list[str]] = field(default_factory=dict)
    children: list["Record"] = field(default_factory=list)
    # The first thing wrong with its elements. `field` is the element.
    fault: Refusal | None = None

    def text(self, tag: str) -> str:
        """An element's text, blank if it is absent. For a run it is that of the first half-hour."""
        return self.values.get(tag, [""])[0]

    def texts(self, tag: str) -> list[str]:
        """An element's text for each half-hour of a run."""
        texts = self.values.get(tag, [""])
        return texts * self.count if len(texts) == 1 else texts


class MessageReader:
    """Reads the messages of one file. `ignored` gathers the elements and attributes that it does not know."""

    def __init__(self) -> None:
        self.ignored: set[str] = set()
        self._names: dict[str, str] = {}

    def points(self, stream: IO[bytes]) -> Iterator[Record]:
        """Yield each supply point's record, with its days and half-hours, as the XML is read."""
        folding = Folding()
        builder = _Builder(folding, self.ignored.add)
        parser = expat.ParserCreate(intern=self._names)
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = builder.add_text, builder.refuse_doctype
        chunk = stream.read(_CHUNK_BYTES)
        # expat cannot read Shift_JIS itself.
        decoder = codecs.getincrementaldecoder(_encoding(chunk))()
        try:
            while chunk:
                seen = builder.elements
                text = folding.fold(decoder.decode(chunk))
                parser.Parse(text if seen else text.lstrip())
                if builder.elements == seen and len(chunk) == _CHUNK_BYTES:
                    raise Refusal("The XML has a part that is far too long.")
                if sum(map(len, self._names)) > NAME_CHARACTERS:
                    raise Refusal("The XML has far too many different names of elements.")
                yield from builder.take_finished()
                chunk = stream.read(_CHUNK_BYTES)
            parser.Parse(decoder.decode(b"", final=True), True)
        except UnicodeError:
            raise Refusal("The XML is not in the encoding that it declares.") from None
        except expat.ExpatError as error:
            raise Refusal("The XML is broken or cut short at line {line}.", line=error.lineno) from None
        yield from builder.take_finished()


def _encoding(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    japanese = re.match(
        rb"\s*<\?xml[^>]*encoding=.(shift.jis|x-sjis|sjis|windows-31j|cp932|ms932)", head, re.I
    )
    return "cp932" if japanese else "utf-8-sig"


class _Builder:
    def __init__(self, folding: Folding, ignore: Callable[[str], None]) -> None:
        self.elements = 0
        self._unfold, self._ignore = folding.unfold, ignore
        self._depth = 0
        self._text = ""
        self._has_children = False
        self._open: list[Record] = []
        self._finished: list[Record] = []

    def take_finished(self) -> list[Record]:
        finished, self._finished = self._finished, []
        if self._open and self.elements - self._open[0].place > ELEMENTS_IN_A_RECORD:
            raise Refusal("The XML has a part that is far too long.")
        return finished

    def start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        if not self._depth and tag != _ROOT:
            raise Refusal("This XML is “{root}”, not a grid operator's message (SBD-MSG).", root=excerpt(tag))
        self._depth += 1
        self._text, self._has_children = "", False
        if self._depth > limits.XML_DEPTH:
            raise Refusal("The XML is nested more than {limit} deep.", limit=limits.XML_DEPTH)
        if tag in _PARENTS:
            self._begin(tag)
        elif tag not in _OWNERS and tag not in _PASSED_OVER:
            self._ignore(tag)
        self.elements += 1
        if attributes and self._open:
            self._note_attributes(self._open[-1], tag, attributes)

    def end(self, name: str) -> None:
        tag, text = name.rpartition(":")[2], self._text.rstrip()
        if tag in _PARENTS:
            record = self._open.pop()
            (self._open[-1].children if self._open else self._finished).append(record)
            self.elements += (self.elements - record.place) * (record.count - 1)
        elif self._open:
            self._keep(self._open[-1], tag, self._unfold(text))
        elif tag in _OWNERS:
            self._ignore(f"{_ROOT}/{tag}")
        elif tag == _MESSAGE_KIND and text not in _USAGE_KINDS:
            raise Refusal("This is message {kind}, not monthly usage (1210 or 1220).", kind=excerpt(text))
        self._depth -= 1
        self._text, self._has_children = "", True

    def add_text(self, text: str) -> None:
        self._text = (self._text + text).lstrip()
        if len(self._text) > TEXT_CHARACTERS:
            raise Refusal("The XML has a part that is far too long.")

    def refuse_doctype(self, *_declaration: object) -> None:
        raise Refusal("XML with a DOCTYPE is not accepted.")

    def _begin(self, tag: str) -> None:
        if _PARENTS[tag] != (self._open[-1].tag if self._open else None):
            fault = Refusal("The element {tag} is out of place.", field=tag, tag=tag)
            if tag == _POINT or not self._open:  # There is no one point to leave out.
                raise fault
            self._open[-1].fault = self._open[-1].fault or fault
        self._open.append(Record(tag, self.elements))

    def _note_attributes(self, record: Record, tag: str, attributes: dict[str, str]) -> None:
        for name, value in attributes.items():
            if name.startswith(("xmlns", "xsi:")):
                continue
            if tag not in _ENERGIES or not _UNIT_ATTRIBUTE.search(name):
                self._ignore(f"@{name}")
            elif value.strip().lower() != "kwh":
                fault = Refusal("The unit is given as “{unit}”, not kWh.", field=tag, unit=excerpt(value))
                record.fault = record.fault or fault

    def _keep(self, record: Record, tag: str, texts: list[str]) -> None:
        record.count = max(record.count, len(texts))
        if tag not in _OWNERS:
            return
        if _OWNERS[tag] != record.tag:
            self._ignore(f"{record.tag}/{tag}")
        elif fault := self._fault_in(texts, record.values.get(tag, texts)):
            fault.field, record.fault = tag, record.fault or fault
        else:
            record.values[tag] = texts

    def _fault_in(self, texts: list[str], before: list[str]) -> Refusal | None:
        if self._has_children:
            return Refusal("There are elements here, in place of a value.")
        if len(texts[0]) > VALUE_CHARACTERS:
            value = excerpt(texts[0])
            return Refusal(
                "“{value}” is longer than {limit} characters.", value=value, limit=VALUE_CHARACTERS
            )
        if texts != before:
            first, second = excerpt(before[0]), excerpt(texts[0])
            return Refusal("This is given twice, as “{first}” and “{second}”.", first=first, second=second)
        return None
