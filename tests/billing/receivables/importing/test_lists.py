import json

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from billing.invoicing.models import OneOffCharge
from billing.receivables.ledger import credit_of
from billing.receivables.models import LedgerEntry, PaymentImport
from common.tables import BadFile
from tests.support import factories as f
from tests.support.bank import load
from tests.support.money import outstanding, points_entries

pytestmark = pytest.mark.usefixtures("books")
HEADINGS = "invoice,paid_on,amount,reference\n"


def test_identical_rows_are_two_payments_but_a_resaved_file_adds_none(tmp_path):
    invoice = f.make_invoice()
    rows = "202602-000001,2026-03-01,1000,\n" * 2 + "202602-000001,2026-03-02,500,007\n"
    assert load(tmp_path, HEADINGS + rows).payments == 3
    resaved = "照会番号\t入金額\t入金日\t請求書番号\n7\t500円\tR8.3.2\t202602000001\n"
    resaved += "\t1,000\t2026/3/1\t２０２６０２－０００００１\n" * 2
    assert load(tmp_path, resaved.encode("cp932")).already_recorded == 3
    assert (outstanding(invoice), PaymentImport.objects.count()) == (4468, 1)
    assert load(tmp_path, HEADINGS + "202602-000001,2026-03-02,500,008\n").payments == 1


def test_a_dry_run_sums_up_what_the_import_then_does(tmp_path):
    invoice = f.make_invoice()
    content = "請求書番号,入金日,入金額,照会番号\n202602-000001,2026-03-01,7000,\n"
    trial = load(tmp_path, content, dry_run=True)
    assert (trial.yen, trial.overpaid, outstanding(invoice)) == (7000, 32, 6968)
    assert load(tmp_path, content) == trial
    assert (outstanding(invoice), credit_of(invoice.customer_id)) == (0, 32)


def test_a_late_payment_in_a_file_bears_interest(tmp_path):
    f.make_invoice()
    (tmp_path / "late.csv").write_text(HEADINGS + "202602-000001,2026-04-11,6968,\n")
    assert json.loads(f.command("import_payments", tmp_path / "late.csv"))["yen"] == 6968
    assert (OneOffCharge.objects.get().amount, points_entries()) == (44, [(26, "granted")])


def test_every_problem_is_placed_and_nothing_is_recorded(tmp_path):
    f.make_invoice()
    rows = [
        "202602-000001,2026-03-01,100",
        "202602-000009,2026-03-01,100",
        "202602-000001,2026-04-02,100",
        "202602-000001,2026-03-01,0",
        "2.02602E+11,2026-03-01,1.5",
        "202602-000001,2026-03-01,100,1.23457E+15",
    ]
    with pytest.raises(BadFile) as refused:
        load(tmp_path, HEADINGS + "\n".join(rows))
    places = [(problem.row, problem.column) for problem in refused.value.problems]
    assert places == [
        (3, "invoice"),
        (4, "paid_on"),
        (5, "amount"),
        (6, "amount"),
        (6, "invoice"),
        (7, "reference"),
    ]
    assert not LedgerEntry.objects.filter(kind="payment").exists()


@pytest.mark.parametrize(("day", "interest"), [("2026-03-01", []), ("2026-04-01", [29] * 4)])
def test_payments_take_no_more_queries_with_more_rows(tmp_path, day, interest):
    def queries(count):
        rows = "".join(f"{f.make_invoice().number},{day},6968\n" for _ in range(count))
        with CaptureQueriesContext(connection) as captured:
            load(tmp_path, HEADINGS + rows)
        return len(captured)

    assert queries(1) == queries(3)
    assert [charge.amount for charge in OneOffCharge.objects.all()] == interest
    assert points_entries() == [(26, "granted")] * 4
