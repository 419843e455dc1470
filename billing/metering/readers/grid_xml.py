"""Stream the records of a grid operator's XML message, within limits and without expanding entities."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO
from xml.parsers import expat

from common.errors import Refusal, excerpt
from common.tables import limits

TEXT_CHARACTERS = 2_000
ELEMENTS_IN_A_RECORD = 200_000
_CHUNK_BYTES = 2**18
_ROOT = "SBD-MSG"
_MESSAGE_KIND = "JP00002"
_USAGE_KINDS = ("1210", "1220")
_POINT, _DAY, _SLOT = "JPMR00010", "JPMR00013", "JPMR00014"
_PARENTS = {_POINT: None, _DAY: _POINT, _SLOT: _DAY}


@dataclass(slots=True)
class Record:
    """A supply point, one of its days, or one of a day's half-hours."""

    tag: str
    values: dict[str, str] = field(default_factory=dict)
    children: list["Record"] = field(default_factory=list)


def read_points(stream: IO[bytes]) -> Iterator[Record]:
    """Yield each supply point's record, with its days and half-hours, as the XML is read."""
    builder = _Builder()
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = builder.add_text, builder.refuse_doctype
    chunk = stream.read(_CHUNK_BYTES)
    # expat cannot read Shift_JIS itself.
    decoder = codecs.getincrementaldecoder(_encoding(chunk))()
    try:
        while chunk:
            seen = builder.elements
            text = decoder.decode(chunk)
            parser.Parse(text if seen else text.lstrip())
            if builder.elements == seen and len(chunk) == _CHUNK_BYTES:
                raise Refusal("The XML has a part that is far too long.")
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
    def __init__(self) -> None:
        self.elements = 0
        self._record_began = 0
        self._depth = 0
        self._text = ""
        self._open: list[Record] = []
        self._finished: list[Record] = []

    def take_finished(self) -> list[Record]:
        finished, self._finished = self._finished, []
        if self._open and self.elements - self._record_began > ELEMENTS_IN_A_RECORD:
            raise Refusal("The XML has a part that is far too long.")
        return finished

    def start(self, name: str, _attributes: object) -> None:
        tag = name.rpartition(":")[2]
        if not self._depth and tag != _ROOT:
            raise Refusal("This XML is “{root}”, not a grid operator's message (SBD-MSG).", root=excerpt(tag))
        self.elements += 1
        self._depth += 1
        self._text = ""
        if self._depth > limits.XML_DEPTH:
            raise Refusal("The XML is nested more than {limit} deep.", limit=limits.XML_DEPTH)
        if tag in _PARENTS:
            if _PARENTS[tag] != (self._open[-1].tag if self._open else None):
                raise Refusal("The element {tag} is out of place.", tag=tag)
            if tag == _POINT:
                self._record_began = self.elements
            self._open.append(Record(tag))

    def end(self, name: str) -> None:
        tag, text = name.rpartition(":")[2], self._text
        self._depth -= 1
        self._text = ""
        if tag in _PARENTS:
            record = self._open.pop()
            (self._open[-1].children if self._open else self._finished).append(record)
        elif self._open:
            if self._open[-1].values.setdefault(tag, text) != text and tag.startswith("JP064"):
                raise Refusal("The element {tag} is out of place.", tag=excerpt(tag))
        elif tag == _MESSAGE_KIND and text.strip() not in _USAGE_KINDS:
            raise Refusal("This is message {kind}, not monthly usage (1210 or 1220).", kind=excerpt(text))

    def add_text(self, text: str) -> None:
        self._text = (self._text + text).lstrip()
        if len(self._text) > TEXT_CHARACTERS:
            raise Refusal("The XML has a part that is far too long.")

    def refuse_doctype(self, *_declaration: object) -> None:
        raise Refusal("XML with a DOCTYPE is not accepted.")
