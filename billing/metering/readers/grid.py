"""Read the grid operator's monthly message: XML, usually in a ZIP.

Staff cannot edit it, so a fault in a supply point leaves out only that point.
A problem's row is the supply point's place in the message, and its column is the element.
"""

import lzma
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from zipfile import BadZipFile, ZipFile

from billing.metering.models import UsageImport
from billing.metering.readers.columns import parse_own_point
from billing.metering.readers.energy import EnergyCells
from billing.metering.readers.grid_point import PointReader
from billing.metering.readers.grid_xml import NUMBER, MessageReader, Record
from billing.metering.staging import Staging
from common.errors import Refusal, excerpt
from common.tables import kinds, limits, workbook
from common.tables.unread import listed
from common.values import parse_supply_point

_ZIP_ERRORS = (BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, ValueError)


def recognises(path: Path) -> bool:
    """Whether the file is XML, or a ZIP that is not a workbook. Refuses a kind that nothing reads."""
    return kinds.identify(path) in (kinds.Kind.XML, kinds.Kind.ZIP)


def read(path: Path, staging: Staging, supply_point: str | None, split_supply: str) -> UsageImport.Layout:
    staging.leaves_out_bad_points = True
    messages, cells, row = MessageReader(), EnergyCells("kwh"), 0
    for row, record in enumerate(_records(path, messages, staging), 1):
        if number := _number(record, staging, row, supply_point):
            try:
                PointReader(staging, cells, split_supply, number, row).read(record)
            except Refusal as refusal:
                # A copy in plain words: the original's causes would keep every bad record in memory.
                cause = Refusal(refusal.template, field=refusal.field, **refusal.storable_params())
                staging.leave_out(number, cause, row=row)
    if not row:
        raise Refusal("The file holds no usage.")
    if names := listed(sorted(messages.ignored)):
        staging.notices.add(Refusal("These elements are not known, and were ignored: {names}.", names=names))
    return UsageImport.Layout.GRID


def _number(record: Record, staging: Staging, row: int, given: str | None) -> str | None:
    try:
        number = parse_supply_point(record.text(NUMBER))
    except Refusal as cause:
        nameless = Refusal("A supply point is left out because of its number. {cause}", cause=str(cause))
        staging.skipped.add(nameless, row=row, column=NUMBER)
        return None
    try:
        return parse_own_point(number, given=given)
    except Refusal as cause:  # The mistake is the user's: this is not the file that they meant.
        raise staging.problems.fatal(cause, row=row, column=NUMBER) from cause


def _records(path: Path, messages: MessageReader, staging: Staging) -> Iterator[Record]:
    with path.open("rb") as file:
        if file.peek(4).startswith(workbook.ZIP_MARK):
            try:
                with ZipFile(file) as archive:
                    yield from _zipped_records(archive, messages, staging)
            except _ZIP_ERRORS as error:
                raise Refusal("The ZIP file is damaged or has a password.") from error
        else:
            yield from messages.points(file)


def _zipped_records(archive: ZipFile, messages: MessageReader, staging: Staging) -> Iterator[Record]:
    limits.check_unpacked_size(archive, limits.UNPACKED_BYTES)
    members = [member for member in archive.infolist() if not re.search("^__MACOSX/|/$", member.filename)]
    if not any(member.filename.lower().endswith(".xml") for member in members):
        raise Refusal("The ZIP file holds no XML message. Unpack it and import the files in it.")
    for member in members:
        if member.filename.lower().endswith(".xml"):
            with archive.open(member) as stream:
                yield from messages.points(stream)
        else:
            staging.notices.add(
                Refusal("“{name}” is not XML, and was not read.", name=excerpt(member.filename))
            )
