"""A pretend bank, which answers a request file."""

from datetime import datetime

from billing.receivables.debits.requests import request_debits, request_file
from billing.receivables.importing import import_payments
from common.values import JAPAN


def at(day):
    return datetime.fromisoformat(f"{day}T00:30").replace(tzinfo=JAPAN)


def ask(on="2026-02-13", **options):
    return request_file(request_debits(now=at(on), **options))


def answer(request, codes="", separator=b"\r\n"):
    """`codes` has a result for each debit in turn, and the rest succeed."""
    header, *data, trailer, end = request.splitlines()
    results = codes.ljust(len(data), "0").encode()
    data = [record[:111] + results[at : at + 1] + record[112:] for at, record in enumerate(data)]
    totals = b""
    for succeeded in (True, False):
        amounts = [int(record[80:90]) for record in data if (record[111:112] == b"0") == succeeded]
        totals += b"%06d%012d" % (len(amounts), sum(amounts))
    return separator.join([header, *data, trailer[:19] + totals + trailer[55:], end, b""])


def load(folder, content, on="2026-04-01", **options):
    path = folder / "file"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return import_payments(path=path, now=at(on), **options)
