"""Files in the shapes that agents and banks send, as they came."""

import io
import json
from pathlib import Path

import pytest
from django.core.management import call_command

from billing.receivables.models import LedgerEntry
from tests.billing.receivables.importing.reading import refusal, told
from tests.support import factories as f
from tests.support.bank import load
from tests.support.money import outstanding

FILES = Path(__file__).with_name("files")


@pytest.mark.parametrize(
    ("name", "method", "failed", "not_payments", "named"),
    [
        ("agency-results.csv", "direct_debit", 2, 0, ["資金不足", "取引なし", "not read: お客さま名"]),
        ("sokuho-cancel.csv", "other", 0, 3, ["row 2, column データ種別: “速報”", "“速報取消”"]),
        ("bank-sbi.csv", "bank_transfer", 0, 1, ["Withdrawals are passed over, in these rows: 3."]),
        ("bank-mufg-annotated.csv", "bank_transfer", 0, 0, ["not read: 差引残高"]),
    ],
)
def test_each_holds_one_payment(tmp_path, books, name, method, failed, not_payments, named):
    invoices = [f.make_invoice(kwh) for kwh in (261, 262, 263)]
    summary = load(tmp_path, (FILES / name).read_bytes(), on="2026-12-21")
    assert (summary.payments, summary.yen) == (1, 6994)
    assert (summary.failed_debits, summary.not_payments) == (failed, not_payments)
    assert [outstanding(invoice) for invoice in invoices] == [0, 7019, 7045]
    assert LedgerEntry.objects.get(kind="payment").method == method
    assert all(words in told(summary) for words in named)
    again = load(tmp_path, (FILES / name).read_bytes(), on="2026-12-21")
    assert (again.already_recorded, again.changes_anything) == (1, False)


def test_results_in_ebcdic_are_refused_as_that(tmp_path, db):
    assert "EBCDIC" in refusal(tmp_path, (FILES / "z-ebcdic.txt").read_bytes())


def test_the_command_names_every_deposit_that_waits_and_does_not_fail(tmp_path, invoice):
    rows = "".join(f"2026/2/20,ﾐﾎﾝ {number},,100,青\n" for number in range(120))
    (tmp_path / "bank.csv").write_text(f"日付,摘要,出金,入金,色\n2026/2/20,{invoice.number},,6968,青\n{rows}")
    out, err = io.StringIO(), io.StringIO()
    call_command("import_payments", tmp_path / "bank.csv", stdout=out, stderr=err)
    result = json.loads(out.getvalue())
    assert len(result.pop("sha256")) == 64
    assert result == {
        "layout": "statement",
        "payments": 1,
        "yen": 6968,
        "overpaid": 0,
        "failed_debits": 0,
        "already_recorded": 0,
        "reversals": 0,
        "shop_reports": 0,
        "shop_cancellations": 0,
        "not_payments": 0,
        "unmatched": 120,
        "unmatched_yen": 12000,
    }
    assert err.getvalue().count("match no one customer") == 120
    assert "These columns were not read: 色." in err.getvalue()
    assert "To the holding account: 120 (12,000 yen)." in err.getvalue()
