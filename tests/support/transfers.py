"""Customers with kana, and a bank's files of their transfers."""

from tests.support import factories as f
from tests.support.bank import load


def bill(kana, kwh=260, **customer):
    """A new customer's invoice. Left as it is: 6,968 yen."""
    return f.make_invoice(kwh, customer=f.make_customer(name_kana=kana, **customer))


def transfers(folder, *rows, on="2026-03-01", **options):
    """Import a statement of one day. Each row is a name, the yen and perhaps the EDI."""
    lines = [",".join(map(str, (on, yen, name, *(edi or [""])))) for name, yen, *edi in rows]
    content = "\n".join(["取引日,入金金額,振込依頼人名,EDI情報", *lines])
    return load(folder, content.encode("cp932"), on=max(on, "2026-04-01"), **options)
