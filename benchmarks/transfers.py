"""Importing and matching a Zengin transfer notice on PostgreSQL, with one transfer for each contract.

Run: python -m benchmarks.transfers [TRANSFERS]    (Linux; needs PostgreSQL and Redis installed)
"""

import json
import resource
import sys
import time

import psycopg

from benchmarks.site import Site, own_site, sample_kana
from common.names import kana_key
from tests.support.zengin_statements import Transfer, notice

# Of every twenty transfers.
MIX = ["number"] * 5 + ["edi"] * 2 + ["learned"] * 5 + ["kana"] * 5 + ["fee"] * 2 + ["unknown"]
FEE = 440
INVOICES = """SELECT number, issued_on, amount_due, customer_id FROM invoicing_invoice
    JOIN contracts_customer ON contracts_customer.id = customer_id ORDER BY code"""
PAID = """SELECT count(*) FROM receivables_receivable JOIN invoicing_invoice ON id = invoice_id
    WHERE outstanding = 0 AND number = ANY(%s)"""


def write_transfers(url: str) -> tuple[bytes, list[str]]:
    """The file, and the invoices that it should settle. It stores the names that count as learned."""
    transfers, settled = [], []
    with psycopg.connect(url) as connection:
        invoices = connection.execute(INVOICES).fetchall()
        learning = "COPY receivables_learnedname (key, name, customer_id, learned_on) FROM STDIN"
        with connection.cursor().copy(learning) as learned:
            for serial, (number, day, yen, customer) in enumerate(invoices):
                kind, kana = MIX[serial % len(MIX)], sample_kana(serial)
                names = {"number": f"{number} {kana}", "learned": f"ｶ)ｾﾞﾝ{kana}", "unknown": f"ﾌﾒｲ{kana}"}
                name = names.get(kind, kana)
                if kind == "learned":
                    learned.write_row((kana_key(name), name, customer, day))
                transfers.append(Transfer(day, yen - FEE * (kind == "fee"), name, number * (kind == "edi")))
                settled += [] if kind == "unknown" else [number]
    return notice(*transfers), settled


def measure(site: Site, database: str, count: int) -> None:
    url, path = site.postgres.url(database), site.folder / "transfers.txt"
    content, settled = write_transfers(url)
    path.write_bytes(content)
    site.postgres.execute("VACUUM ANALYZE", database)
    for title, expected in (("Matching", (len(settled), count - len(settled), 0)), ("Again", (0, 0, count))):
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        began = time.perf_counter()
        output = site.python(database, "manage.py", "import_payments", str(path))
        seconds = time.perf_counter() - began
        cpu = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
        summary = json.loads(output)
        if (summary["payments"], summary["unmatched"], summary["already_recorded"]) != expected:
            raise SystemExit(f"The summary is wrong: {output}")
        print(f"{title}, {count:,} transfers: {seconds:.1f} s, with {cpu:.1f} s of the command's own CPU")
    with psycopg.connect(url) as connection:
        if connection.execute(PAID, [settled]).fetchone() != (len(settled),):
            raise SystemExit("Some transfers did not settle their own invoices.")
    print("Start-up is included. The target is 60 s for 100,000.")


if __name__ == "__main__":
    with own_site() as own:
        size = int(sys.argv[1]) if sys.argv[1:] else 100_000
        measure(own, own.billed(size), size)
