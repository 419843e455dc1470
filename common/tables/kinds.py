"""Tell a file's kind by its content, and refuse those that nothing reads with what to do about them."""

import re
from enum import Enum, auto
from pathlib import Path
from zipfile import ZipFile

from common.errors import Refusal
from common.tables.sheets import refusing_damage
from common.tables.workbook import ZIP_MARK

_HEAD_BYTES = 4096
# Both .xls and password-protected .xlsx files are in this older container.
_COMPOUND_FILE_MARK = b"\xd0\xcf\x11\xe0"

# Each kind's name, and how a file of it begins.
_ARCHIVES = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh\d1AY",
    "xz": rb"\xfd7zXZ",
    "Zstandard": rb"\x28\xb5\x2f\xfd",
    "7z": rb"7z\xbc\xaf",
    "RAR": rb"Rar!\x1a",
    "LZH": rb"..-l(h[0-7d]|z[45s])-",
    "CAB": rb"MSCF\0",
    "tar": rb".{257}ustar[\0 ]",
}
_PICTURES = {
    "PNG": rb"\x89PNG\r",
    "JPEG": rb"\xff\xd8\xff",
    "GIF": rb"GIF8[79]a",
    "TIFF": rb"II\*\0|MM\0\*",
    "BMP": rb"BM....\0{4}",
    "WebP": rb"RIFF....WEBP",
    "HEIF": rb"....ftyp(hei[cx]|mif1|avif)",
}
_DOCUMENTS = {
    "PDF": rb"\s*%PDF-",
    "RTF": rb"\{\\rtf",
    "SQLite": rb"SQLite format 3\0",
    "Access": rb"....Standard (Jet|ACE) DB",
    "Parquet": rb"PAR1\x15",
}
_SPREADSHEETS = {
    # The second record tells it from headings such as ID;Plan.
    "SYLK": rb"ID;P[^\r\n]*[\r\n]+[BCFOP];[A-Z]",
    "Excel 2–5": rb"\x09[\0\x02\x04\x08][\x04\x06\x08\x10]\0",
}
_ENCODINGS = {"UTF-32": rb"\xff\xfe\0\0|\0\0\xfe\xff", "ISO-2022-JP": rb"[^\0\x80-\xff]*\x1b\$[@B]"}

# A title row may be in brackets of any shape, so these ask for more than the first character.
_JSON = re.compile(rb"""\{\s*("[^"]*"\s*:|\}\s*$)|\[\s*([\[{]\s*["\d\[{]|"[^"]*"\s*[,\]]|\]\s*$)""")
_WEB_PAGE = re.compile(
    rb"(<\?xml[^>]*>\s*)?(<!--[^>]*>\s*)*"
    rb"<(!doctype html|(html|head|body|meta|link|style|script|table|div)\s*(>|\s[\w:-]+\s*=))|mime-version:",
    re.IGNORECASE,
)
_XML = re.compile(rb"<\?xml|<!(--|DOCTYPE)|<(\w+:)?SBD-MSG|<[A-Za-z][\w:.-]*(\s+[\w:]+=|>\s*<)")
_ZENGIN_HEADER = re.compile(rb"1(01|03|11|12|21|91)[01]\d{10}")


class Kind(Enum):
    """The kinds of file that some importer reads."""

    TEXT = auto()
    XLSX = auto()
    XLS = auto()
    XML = auto()
    ZIP = auto()


def identify(path: Path) -> Kind:
    """A file's kind, whatever it is called. Raises a `Refusal` that names any other kind."""
    head = _head(path)
    if head.startswith(_COMPOUND_FILE_MARK):
        return Kind.XLS
    if head.startswith((ZIP_MARK, b"PK\x05\x06")):
        return _zipped_kind(path)
    for marks, refusal in (
        (_ARCHIVES, packed),
        (_PICTURES, _picture),
        (_DOCUMENTS, not_a_table),
        (_SPREADSHEETS, _other_spreadsheet),
        (_ENCODINGS, other_encoding),
    ):
        for name, mark in marks.items():
            if re.match(mark, head, re.DOTALL):
                raise refusal(name)
    if _is_ebcdic(head):
        raise Refusal(
            "The file is in EBCDIC, a mainframe's character code. "
            "Ask the bank, or whoever made it, for the same file in JIS (Shift_JIS)."
        )
    return _marked_up_kind(head)


def is_zengin(path: Path) -> bool:
    """Whether a file begins as the banks' fixed-length records do."""
    return _ZENGIN_HEADER.match(_head(path)) is not None


def packed(kind: str) -> Refusal:
    return Refusal("This is a {kind} archive. Unpack it and import the files in it.", kind=kind)


def not_a_table(kind: str) -> Refusal:
    return Refusal(
        "This file is in {kind} format, which is not read here. Get the data as CSV or xlsx from its source.",
        kind=kind,
    )


def other_encoding(encoding: str) -> Refusal:
    return Refusal(
        "The file seems to be text in {encoding}. Save it as UTF-8 or Shift_JIS.", encoding=encoding
    )


def _picture(kind: str) -> Refusal:
    return Refusal("This is a picture ({kind}). Get the data as CSV or xlsx from its source.", kind=kind)


def _other_spreadsheet(kind: str) -> Refusal:
    return Refusal("This spreadsheet is in {kind} format. Open it, and save it as xlsx or CSV.", kind=kind)


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def _zipped_kind(path: Path) -> Kind:
    with refusing_damage(), ZipFile(path) as archive:
        names = set(archive.namelist())
    if "xl/workbook.bin" in names:
        raise _other_spreadsheet("xlsb")
    if {"mimetype", "content.xml"} <= names:
        raise _other_spreadsheet("OpenDocument (ods)")
    if names & {"Index/Document.iwa", "Index.zip"}:
        raise _other_spreadsheet("Apple Numbers")
    if "word/document.xml" in names:
        raise not_a_table("Word (docx)")
    if "ppt/presentation.xml" in names:
        raise not_a_table("PowerPoint (pptx)")
    return Kind.XLSX if "[Content_Types].xml" in names else Kind.ZIP


def _is_ebcdic(head: bytes) -> bool:
    """Whether the digits are EBCDIC's, F0 to F9, with none of ASCII's digits and separators."""
    return not re.search(rb"[0-9,\t]", head) and len(re.findall(rb"[\xf0-\xf9]{4}", head)) > 1


def _marked_up_kind(head: bytes) -> Kind:
    # Without its zero bytes, the markup of UTF-16 is ASCII.
    text = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if _JSON.match(text):
        raise not_a_table("JSON")
    if _WEB_PAGE.match(text):
        raise Refusal(
            "This is a web page (HTML), whatever its name. If it shows the table, open it in Excel and save "
            "it as xlsx or CSV. If it shows a login or an error, download the file again."
        )
    if not _XML.match(text):
        return Kind.TEXT
    if b"urn:schemas-microsoft-com:office:spreadsheet" in text:
        raise _other_spreadsheet("Excel 2003 XML")
    return Kind.XML
