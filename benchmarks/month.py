"""A whole month of a book in its 13th month, from the grid's file to `verify`, each stage beside a baseline.

Run: python -m benchmarks.month [--contracts N] [--sqlite]    (Linux; needs PostgreSQL and Redis installed)

Each stage runs in a process of its own, and bill runs on two worker processes. Times are by the clock,
without start-up. Memory is the peak of the largest process, the database's aside.
"""

import argparse
import json
import re
import sys
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks.site import FIRST_BILL_MONTH, EmbeddedSite, Site, embedded_site, own_site

MONTHS_BILLED, BILL_MONTH = 12, "2026-05"
STAGES = [
    *("grid_import", "issuing", "copy", "statements", "payment_list", "debit_request"),
    *("daily_run", "debit_results", "points", "report", "verify"),
]
ON_WORKERS = ("issuing", "daily_run")
SAME_NUMBER = "issuing as many"
# A stage, its baseline, and the most that it should take as a multiple of that.
ROWS = [
    ("Grid import", "expat alone", 5),
    ("Issuing month 13", "Issuing month 1", 1.2),
    ("Issuing month 13", "COPY", 7),
    ("Daily run", "Issuing month 13", 1 / 20),
    ("PDFs", "plain WeasyPrint", 1 / 2),
    ("Mail", "", None),
    ("Debit request", SAME_NUMBER, None),
    ("Debit results", SAME_NUMBER, 1),
    ("Payments from a list", SAME_NUMBER, 1),
    ("Points", "", None),
    ("Report", "parsing the invoices' JSON", None),
    ("verify: invoices", SAME_NUMBER, None),
    ("verify: the whole", "", None),
]
MOST_MEGABYTES = 500


class Timing(NamedTuple):
    things: int
    seconds: float
    megabytes: int
    is_scaled: bool


def peak_megabytes(pid: int) -> int:
    """The peak memory of a process, or of its largest child if that is more."""
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    statuses = "".join(Path(f"/proc/{each}/status").read_text() for each in (pid, *children))
    return max(map(int, re.findall(r"VmHWM:\s+(\d+)", statuses))) // 1024


def run_stage(site: EmbeddedSite, database: str, stage: str, month: str) -> dict[str, Timing]:
    command, megabytes = ("-m", "benchmarks.stages", stage, month), 0
    if isinstance(site, Site) and stage in ON_WORKERS:
        with site.worker(database) as worker:
            output = site.python(database, *command)
            megabytes = peak_megabytes(worker.process.pid)
    else:
        output = site.python(database, *command)
    timings = {name: Timing(*values) for name, values in json.loads(output).items()}
    for name, timing in timings.items():
        print(f"{name}: {timing.seconds:,.2f} s", file=sys.stderr)
    return {name: each._replace(megabytes=max(each.megabytes, megabytes)) for name, each in timings.items()}


def measure(site: EmbeddedSite, contracts: int) -> dict[str, Timing]:
    timings: dict[str, Timing] = {}
    for database, months_billed in (("new", 0), ("mature", MONTHS_BILLED)):
        print(f"Building the {database} book", file=sys.stderr)
        began = time.perf_counter()
        site.populate(database, contracts, months_billed=months_billed)
        print(f"Built in {time.perf_counter() - began:,.0f} s", file=sys.stderr)
    for stage in STAGES:
        if stage == "issuing":
            # Just before month 13, since a machine's speed drifts.
            timings |= run_stage(site, "new", stage, FIRST_BILL_MONTH)
        if stage != "copy" or isinstance(site, Site):
            timings |= run_stage(site, "mature", stage, BILL_MONTH)
    return timings


def print_table(timings: dict[str, Timing]) -> None:
    line = "{:22}{:>11}{:>11}{:>6}  {:28}{:>9}{:>8}{:>8}  {}".format
    print(line("Stage", "Count", "Seconds", "MB", "Baseline", "Seconds", "Ratio", "Target", "").rstrip())
    issuing = timings["Issuing month 13"]
    for name, baseline, target in ROWS:
        count, seconds, megabytes, is_scaled = timings[name]
        known = {each: timing.seconds for each, timing in timings.items()}
        base = (known | {SAME_NUMBER: issuing.seconds * count / issuing.things}).get(baseline)
        if baseline and not base:
            continue
        compared = (f"{base:,.2f}", f"{seconds / base:.3f}") if base else ("", "")
        missed = megabytes > MOST_MEGABYTES or (base and target and seconds / base > target)
        figures = (f"{count:,}", f"{'~' * is_scaled}{seconds:,.2f}", megabytes, baseline, *compared)
        print(line(name, *figures, f"{target:g}" if target else "", "missed" if missed else "").rstrip())
    print(f"~ is scaled from a sample. The target for memory is {MOST_MEGABYTES} MB.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--contracts", type=int, default=100_000, metavar="N", help="from 140 to 999,999")
    parser.add_argument("--sqlite", action="store_true", help="on SQLite, with no workers")
    arguments = parser.parse_args()
    if not 140 <= arguments.contracts <= 999_999:
        parser.error("--contracts must be from 140 to 999,999")
    with embedded_site() if arguments.sqlite else own_site() as own:
        print_table(measure(own, arguments.contracts))
