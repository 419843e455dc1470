"""Issuing invoices from half-hourly data on PostgreSQL with Celery workers, before PDF and mail.

Run: python -m benchmarks.issuing [CONTRACTS]    (Linux; needs PostgreSQL and Redis installed)
"""

import re
import sys
import tempfile
import time
from pathlib import Path

import psycopg

from benchmarks.site import Site, own_site


def issue(site: Site, database: str, contracts: int, processes: int) -> tuple[float, int]:
    """The seconds that the `bill` command takes, start-up included, and the largest worker's peak MB."""
    with site.worker(database, processes) as worker:
        began = time.perf_counter()
        site.bill(database, contracts)
        seconds = time.perf_counter() - began
        megabytes = peak_megabytes(worker.process.pid)
    print(
        f"{contracts:,} contracts, {processes} working: {seconds:.1f} s, {contracts / seconds:,.0f} a second"
    )
    return seconds, megabytes


def peak_megabytes(parent: int) -> int:
    children = Path(f"/proc/{parent}/task/{parent}/children").read_text().split()
    statuses = "".join(Path(f"/proc/{child}/status").read_text() for child in children)
    return max(map(int, re.findall(r"VmHWM:\s+(\d+)", statuses))) // 1024


def copy_seconds(url: str) -> float:
    """COPY the usage rows out, and the invoice rows into a table with the same indexes."""
    with psycopg.connect(url, autocommit=True) as connection, tempfile.TemporaryFile() as invoices:
        cursor = connection.cursor()
        with cursor.copy("COPY invoicing_invoice TO STDOUT (FORMAT binary)") as copy:
            invoices.writelines(copy)
        invoices.seek(0)
        cursor.execute("CREATE TABLE baseline (LIKE invoicing_invoice INCLUDING ALL)")
        began = time.perf_counter()
        with cursor.copy("COPY metering_usagemonth TO STDOUT (FORMAT binary)") as copy:
            for _ in copy:
                pass
        with cursor.copy("COPY baseline FROM STDIN (FORMAT binary)") as copy:
            while block := invoices.read(1 << 20):
                copy.write(block)
        seconds = time.perf_counter() - began
        cursor.execute("DROP TABLE baseline")
    return seconds


def measure(site: Site, contracts: int) -> str:
    """Print the figures, and return the name of the large database, now billed."""
    tenth = contracts // 10
    small = site.populate(tenth)
    site.postgres.execute(f"CREATE DATABASE twin TEMPLATE {small}")
    alone, _ = issue(site, "twin", tenth, 1)
    together, _ = issue(site, small, tenth, 2)
    large = site.populate(contracts)
    seconds, megabytes = issue(site, large, contracts, 2)
    baseline = copy_seconds(site.postgres.url(large))
    print(f"COPY baseline: {baseline:.1f} s; issuing takes {seconds / baseline:.1f}× that (target 14×)")
    print(f"Ten times the contracts take {seconds / together:.1f}× as long (target 10×)")
    print(f"Two workers are {alone / together:.2f}× as fast as one (target 1.5×)")
    print(f"Largest worker: {megabytes} MB (target 500)")
    return large


if __name__ == "__main__":
    with own_site() as own:
        measure(own, int(sys.argv[1]) if sys.argv[1:] else 100_000)
