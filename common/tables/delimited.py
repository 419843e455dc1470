"""Rows of text from a CSV or TSV file."""

import codecs
import csv
import re
from collections.abc import Generator, Iterator
from functools import partial
from pathlib import Path
from typing import TextIO

from common.errors import Refusal
from common.tables import kinds, limits

SEPARATORS = ",\t;|"
_MARKS = {codecs.BOM_UTF8: "utf-8-sig", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
_CHUNK_BYTES = 2**20
# cp932's half-width kana can pass for EUC-JP too. They never give high bytes, a wide space or hiragana.
_UNLIKE_HALF_WIDTH_KANA = re.compile(rb"[\xe0-\xfe]|\xa1\xa1|\xa4.\xa4")
# A byte-order mark, and what becomes of one that a program reads as Latin-1 or cp932, or cannot write.
_MARK_LEFTOVER = "\ufeff|ï»¿|[・\ufffd]ｿ|[?\ufffd]"
_BEFORE_FIRST_CELL = re.compile(rf"^(?:{_MARK_LEFTOVER})+|^sep=[{SEPARATORS}](?=\r?\n)")
# Saved again, a quoted first cell has the mark inside its quotes, or its quotes doubled.
_REQUOTED_FIRST_CELL = re.compile(
    rf'^"(?:{_MARK_LEFTOVER}|")++([^"{SEPARATORS}\r\n]++)"++(?=[{SEPARATORS}\r\n])'
)


def find_encoding(path: Path) -> str:
    """The encoding that the file marks, or else the first of UTF-8 and cp932 that reads all of it."""
    with path.open("rb") as file:
        head = file.read(1024)
    marked = [encoding for mark, encoding in _MARKS.items() if head.startswith(mark)]
    # Binary files and unmarked UTF-16 would pass as UTF-8 or cp932, but for their zero bytes.
    if marked or head.count(0) * 10 < len(head):
        for encoding in marked or ["utf-8", "cp932"]:
            if encoding == "cp932" and _is_euc_jp(path):
                raise kinds.other_encoding("EUC-JP")
            if _decodes(path, encoding):
                return encoding
    raise Refusal("The file is not text in UTF-8, UTF-16 with a byte-order mark, or Shift_JIS (cp932).")


def read_rows(path: Path, encoding: str, separator: str) -> Generator[list[str], None, None]:
    with path.open(encoding=encoding, newline="") as file:
        try:
            # Strict, or an unclosed quote would swallow the rows after it.
            yield from csv.reader(_lines(file), delimiter=separator, skipinitialspace=True, strict=True)
        except csv.Error:
            raise Refusal("A quotation mark is misplaced or never closed.") from None


def _lines(file: TextIO) -> Iterator[str]:
    is_first = True
    while line := file.readline(limits.LINE_CHARACTERS + 1):
        if len(line) > limits.LINE_CHARACTERS:
            raise Refusal("The line is longer than {limit} characters.", limit=limits.LINE_CHARACTERS)
        if is_first:
            line, is_first = _REQUOTED_FIRST_CELL.sub(r'"\1"', _BEFORE_FIRST_CELL.sub("", line)), False
        # Files joined end to end keep each one's mark, and old Windows programs end a file with Ctrl-Z.
        yield line.strip("\ufeff\x1a")


def _is_euc_jp(path: Path) -> bool:
    """Whether the file is EUC-JP, which cp932 would often read too, as half-width kana and rare kanji."""
    if not _decodes(path, "euc_jp"):
        return False
    with path.open("rb") as file:
        return any(map(_UNLIKE_HALF_WIDTH_KANA.search, iter(partial(file.read, _CHUNK_BYTES), b"")))


def _decodes(path: Path, encoding: str) -> bool:
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        with path.open("rb") as file:
            while chunk := file.read(_CHUNK_BYTES):
                decoder.decode(chunk)
        decoder.decode(b"", final=True)
    except UnicodeError:
        return False
    return True
