"""The Zengin direct-debit file (type 91): records of 120 bytes in cp932."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from billing.contracts.banks.accounts import debit_branch
from billing.receivables.models import Consignor, Debit
from common.errors import Refusal, excerpt
from common.tables import Problems

ENCODING = "cp932"
RECORD_BYTES = 120
HOLDER_WIDTH = 30
LARGEST_AMOUNT = 10**10 - 1
MOST_DEBITS = 10**6 - 1

# By kind of record: header, data, trailer and end.
_MAY_FOLLOW = {"1": "28", "2": "28", "8": "19", "9": ""}
_HEADER = re.compile(rb"1(?P<type>\d\d)[01 ](?P<consignor>[\d ]{10}).{40}(?P<month_day>.{4})", re.DOTALL)
_DATA = re.compile(
    rb"2(?P<bank>\d{4}).{15}(?P<branch>\d{3}).{19}(?P<type>\d)(?P<account>\d{7}).{30}"
    rb"(?P<amount>\d{10}).(?P<customer>.{20})(?P<result>.)",
    re.DOTALL,
)
_TRAILER = re.compile(rb"8" + rb"(\d{6})(\d{12})" * 3)


@dataclass(frozen=True, slots=True)
class Result:
    """One debit's result. Rows count the file's records from 1, and `month_day` is its header's date."""

    row: int
    header_row: int
    month_day: str
    customer_number: str
    account: tuple[str, ...]
    amount: int
    code: str


def header_record(consignor: Consignor, debit_on: date) -> str:
    return (
        f"1910{consignor.code}{consignor.name:40}{debit_on:%m%d}{consignor.bank_code}{consignor.bank_name:15}"
        f"{debit_branch(consignor)}{consignor.branch_name:15}"
        f"{consignor.account_type}{consignor.account_number}"
    )


def write_request(header: str, debits: Sequence[Debit]) -> bytes:
    """The file's bytes. Banks go by the codes, so the optional bank and branch names are left blank."""
    data = (
        f"2{debit.bank_code}{'':15}{debit.branch_code}{'':19}{debit.account_type}{debit.account_number}"
        f"{debit.account_holder:{HOLDER_WIDTH}}{debit.amount:010}{debit.new_code}{debit.customer_number}0"
        for debit in debits
    )
    trailer = f"8{len(debits):06}{sum(debit.amount for debit in debits):012}{0:036}"
    return "".join(f"{record:{RECORD_BYTES}}\r\n" for record in (header, *data, trailer, "9")).encode(
        ENCODING
    )


def is_zengin(opening: str) -> bool:
    """Whether a file that begins so is a Zengin file of any type."""
    return re.match(r"\s*1\d\d[01 ][\d ]{10}", opening, re.ASCII) is not None


def read_results(text: str, problems: Problems) -> list[Result]:
    """Parse a file of results. Raises `BadFile` unless it is whole and agrees with its trailers."""
    results: list[Result] = []
    group: list[Result] = []
    header_row, month_day = 0, ""
    for row, record in records_in_order(text, RECORD_BYTES, problems):
        try:
            if record.startswith(b"1"):
                group, header_row, month_day = [], row, _read_header(record)
            elif record.startswith(b"2"):
                group.append(_read_data(record, row, header_row, month_day))
            elif record.startswith(b"8"):
                _check_trailer(record, group)
                results += group
        except Refusal as refusal:
            raise problems.fatal(refusal, row=row) from refusal
    return results


def records_in_order(text: str, size: int, problems: Problems) -> Iterator[tuple[int, bytes]]:
    """The numbered records of any Zengin file. Raises `BadFile` if one is too long, misplaced or missing."""
    expected = "1"
    for row, record in _records(text, size):
        if (kind := _text(record[:1])) not in expected:
            cause = Refusal(
                "This record is out of place. A file has header, data, trailer and end, in order."
            )
            raise problems.fatal(cause, row=row)
        if len(record) > size:
            raise problems.fatal(Refusal("The record is longer than {size} bytes.", size=size), row=row)
        expected = _MAY_FOLLOW[kind]
        yield row, record
    if expected:
        raise problems.fatal(Refusal("The file is cut short: it has no end record."))


def _records(text: str, size: int) -> Iterator[tuple[int, bytes]]:
    content = text.encode(ENCODING, "replace").rstrip(b"\x1a\r\n ")
    records = content.splitlines()
    if len(records) == 1:
        records = [content[at : at + size] for at in range(0, len(content), size)]
    for row, record in enumerate(records, 1):
        # Editors and mail trim or add the spaces that end a line.
        if record := record.rstrip():
            yield row, record.ljust(size)


def _read_header(record: bytes) -> str:
    header = _fields(_HEADER, record)
    if header["type"] == b"21":
        raise Refusal("This is a Zengin bulk transfer file (type 21), not direct-debit results (type 91).")
    if header["type"] != b"91":
        raise Refusal(
            "This is a Zengin file of type {type}, not direct-debit results (type 91).",
            type=_text(header["type"]),
        )
    return _text(header["month_day"])


def _read_data(record: bytes, row: int, header_row: int, month_day: str) -> Result:
    data = _fields(_DATA, record)
    code = _text(data["result"])
    if code not in Debit.Result.values:
        raise Refusal("“{value}” is not a debit result code.", value=excerpt(code))
    account = tuple(map(_text, data.group("bank", "branch", "type", "account")))
    return Result(row, header_row, month_day, _text(data["customer"]), account, int(data["amount"]), code)


def _check_trailer(record: bytes, group: Sequence[Result]) -> None:
    stated = [int(figure) for figure in _fields(_TRAILER, record).groups()]
    debited = [result.amount for result in group if result.code == Debit.Result.DEBITED]
    failed = [result.amount for result in group if result.code != Debit.Result.DEBITED]
    if debited and not failed and not any(stated[2:]):
        raise Refusal(
            "This is a debit request, not the bank's results: its result totals are all zero. "
            "Import the file that the bank sent back."
        )
    counted = [
        figure for amounts in (debited + failed, debited, failed) for figure in (len(amounts), sum(amounts))
    ]
    if stated != counted:
        raise Refusal(
            "The trailer's counts and amounts (all, debited, failed) are {stated}, "
            "but the records come to {counted}.",
            stated=" / ".join(map(str, stated)),
            counted=" / ".join(map(str, counted)),
        )


def _fields(layout: re.Pattern[bytes], record: bytes) -> re.Match[bytes]:
    if match := layout.match(record):
        return match
    raise Refusal("The record does not follow the Zengin layout: a field of digits holds something else.")


def _text(field: bytes) -> str:
    return field.decode(ENCODING, "replace")
