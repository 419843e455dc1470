"""The database and PDF that the release of format 1 stored, upgraded by `init`."""

import csv
import json
import os
import sqlite3
import subprocess
import sys
import tarfile
from contextlib import closing
from pathlib import Path

import pytest

from tests.released.test_documents import DOCUMENTS

HERE = Path(__file__).parent
LEDGER = "SELECT id, customer_id, invoice_id, kind, day, amount FROM receivables_ledgerentry ORDER BY id"


class Site:
    def __init__(self, folder):
        self.folder = folder
        with tarfile.open(HERE / "format_1.tar.xz") as archive:
            archive.extractall(folder, filter="data")

    def run(self, *arguments):
        environment = {"PATH": os.environ["PATH"], "DATA_DIR": str(self.folder), "LANG": "C.UTF-8"}
        command = [sys.executable, HERE.parents[1] / "manage.py", *arguments]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done

    def rows(self, query):
        with closing(sqlite3.connect(self.folder / "meisai.sqlite3")) as database:
            return database.execute(query).fetchall()

    def by_customer(self, figure, table, condition="true"):
        join = f"{table} JOIN contracts_customer AS customer ON customer.id = customer_id"
        return dict(self.rows(f"SELECT customer.code, {figure} FROM {join} WHERE {condition} GROUP BY 1"))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("format-1"))
    site.balances = site.by_customer("sum(amount)", "receivables_ledgerentry")
    site.ledger = site.rows(LEDGER)
    site.said = site.run("init").stderr
    return site


def test_its_invoices_keep_their_figures_and_pass_verify(site):
    for month in ("2026-02", "2026-03", "2026-04"):
        then = [each["answer"] for each in DOCUMENTS if each["answer"]["bill_month"] == month]
        now = map(json.loads, site.run("export_invoices", "--month", month).stdout.splitlines())
        assert [{name: each[name] for name in then[0]} for each in now] == then
    assert site.run("verify").stdout == f"invoices checked: {len(DOCUMENTS)}\nfaults: 0\n"


def test_ledgers_are_brought_into_line_by_further_entries_and_no_balance_changes(site):
    assert site.by_customer("sum(amount)", "receivables_ledgerentry") == site.balances
    assert site.rows(LEDGER)[: len(site.ledger)] == site.ledger
    items = {}
    for row in csv.DictReader(site.run("export_receivables").stdout.splitlines()):
        items.setdefault(row["customer_id"], []).append((bool(row["invoice"]), int(row["outstanding"])))
    assert "two-months" not in items
    assert sorted(items["negative"]) == [(True, 6968), (True, 7018)]
    assert items["refunded"] == [(True, 6968)]
    assert items["big-credit"] == [(True, 6968 + 7018 - 9000)]
    assert items["final-credit"] == [(False, -4300)]
    assert "two-months: money allocated afresh. Open on 202602-000005: 6,968 → 0 yen." in site.said


def test_interest_billed_too_high_is_listed_and_what_still_waits_is_put_right(site):
    with_invoices = "receivables_receivable JOIN invoicing_invoice AS invoice ON invoice.id = invoice_id"
    # 5,395 yen for 53 days came to 78. The 880 that were late bear 9.
    assert site.by_customer("interest_difference", with_invoices, "interest_difference > 0") == {
        "fee-billed": 69
    }
    assert "78 yen of interest was billed, and 9 is right" in site.said
    charges = "invoicing_oneoffcharge JOIN invoicing_invoice AS invoice ON invoice.id = interest_on_id"
    waiting = site.by_customer("sum(amount)", charges, "invoice_id IS NULL AND customer.code NOT LIKE 'CU%'")
    # None is left on the debit that we made late, and none is raised on the credit applied long ago.
    assert waiting == {"fee-waiting": 9, "two-months": 31}


def test_points_and_skipped_months_are_put_right(site):
    entries = "receivables_pointsentry JOIN invoicing_invoice AS invoice ON invoice.id = invoice_id"
    points = site.by_customer("sum(receivables_pointsentry.points)", entries, "granted_on IS NOT NULL")
    assert (points["plain"], points["bounced"], points["two-months"]) == (26, 0, 26 + 27)
    holds = "invoicing_hold JOIN contracts_contract AS contract ON contract.id = contract_id"
    assert site.by_customer("bill_month", holds, "reason = 'skipped'") == {"skipped": "2026-03-01"}


def test_a_second_init_changes_nothing(site):
    ledger = site.rows(LEDGER)
    assert site.run("init").stderr == "The database is ready. Plans and figures added: 0.\n"
    assert site.rows(LEDGER) == ledger
