"""A month's report and journal on PostgreSQL, with every contract billed and nine in ten paid.

Run: python -m benchmarks.month_end [CONTRACTS]    (Linux; needs PostgreSQL and Redis installed)
"""

import csv
import json
import sys
import time
from datetime import date

import psycopg

from benchmarks.site import Site, own_site


def pay_most(site: Site, database: str) -> tuple[date, int, int]:
    """Pay nine invoices in ten on their day of issue. Returns that day, and the yen billed and paid."""
    with psycopg.connect(site.postgres.url(database)) as connection:
        rows = connection.execute("SELECT number, issued_on, amount_due FROM invoicing_invoice").fetchall()
    paid, path = [row for place, row in enumerate(rows) if place % 10], site.redis.folder / "payments.csv"
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([("invoice", "paid_on", "amount"), *paid])
    site.python(database, "manage.py", "import_payments", str(path))
    site.postgres.execute("VACUUM ANALYZE", database)
    return rows[0][1], sum(row[2] for row in rows), sum(row[2] for row in paid)


def timed(site: Site, database: str, *command: str) -> tuple[float, str]:
    began = time.perf_counter()
    output = site.python(database, "manage.py", *command)
    return time.perf_counter() - began, output


def reading_seconds(url: str) -> float:
    """Fetch every invoice's stored inputs and result, and parse them with `json`."""
    began = time.perf_counter()
    with psycopg.connect(url) as connection, connection.cursor("invoices") as cursor:
        for row in cursor.execute("SELECT request_json, bill_json FROM invoicing_invoice"):
            for text in row:
                json.loads(text)
    return time.perf_counter() - began


def measure(site: Site, contracts: int) -> None:
    database = site.populate(contracts)
    with site.worker(database, 2):
        site.bill(database, contracts)
    day, billed, paid = pay_most(site, database)
    month = f"--month={day:%Y-%m}"
    seconds, output = timed(site, database, "report", month)
    report = json.loads(output)
    if (report["contracts"], report["billed"], report["closing"]) != (contracts, billed, billed - paid):
        raise SystemExit(f"The report is wrong: {output[:500]}")
    baseline = reading_seconds(site.postgres.url(database))
    print(f"Report on {contracts:,} contracts: {seconds:.1f} s, start-up included (target 60 for 100,000)")
    print(f"Reading the invoices' JSON: {baseline:.1f} s; the report takes {seconds / baseline:.1f}× that")
    print(f"Journal: {timed(site, database, 'export_journal', month, '--format=freee')[0]:.1f} s")


if __name__ == "__main__":
    with own_site() as own:
        measure(own, int(sys.argv[1]) if sys.argv[1:] else 100_000)
