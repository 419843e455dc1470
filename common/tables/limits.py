"""How much a file may hold. A month for 100,000 supply points is 149 million rows, or 10 GB of XML."""

from pathlib import Path
from zipfile import ZipFile

from common.errors import Refusal

GIGABYTE = 2**30

FILE_BYTES = 32 * GIGABYTE
UNPACKED_BYTES = 32 * GIGABYTE
# A workbook's strings are held in memory, and a sheet ends at a million rows anyway.
UNPACKED_WORKBOOK_BYTES = GIGABYTE
MERGED_CELLS = 1_000_000
# An xls workbook is held in memory whole.
XLS_BYTES = 64 * 2**20
XLS_CELLS = 10_000_000
ROWS = 200_000_000
WORKBOOK_ROWS = 1_048_576
ROWS_ABOVE_HEADINGS = 100
LINE_CHARACTERS = 100_000
CELL_CHARACTERS = 2_000
XML_DEPTH = 32
NAMES_IN_A_NOTICE = 50
FOOTNOTES_KEPT = 100
PROBLEMS_SHOWN = 100
# Reading stops after this many.
PROBLEMS_LISTED = 10_000


def check_file(path: Path) -> None:
    if not path.is_file():
        raise Refusal("There is no such file.")
    size = path.stat().st_size
    if not size:
        raise Refusal("The file is empty.")
    if size > FILE_BYTES:
        raise Refusal("The file is larger than {limit} GB.", limit=FILE_BYTES // GIGABYTE)


def check_unpacked_size(archive: ZipFile, limit: int) -> None:
    # zipfile stops reading a member at its declared size, so that size can be trusted.
    if sum(member.file_size for member in archive.infolist()) > limit:
        raise Refusal("The file unpacks to more than {limit} GB.", limit=limit // GIGABYTE)
