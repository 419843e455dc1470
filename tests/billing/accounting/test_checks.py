import pytest
from django.core.management import CommandError
from django.db import connection
from django.utils import translation

from billing.accounting.models import ClosedMonth
from billing.workflows.verify.checks import find_faults
from tests.billing.accounting.conftest import close, hold_money, report
from tests.support import factories as f
from tests.support import money

LEDGER, CLOSED = "receivables_ledgerentry", "accounting_closedmonth"
TAMPERING = {
    f"UPDATE {LEDGER} SET amount = amount + 1 WHERE kind = 'invoice'": "but the invoices come to 6,968",
    f"UPDATE {LEDGER} SET day = '2026-03-01' WHERE kind = 'payment'": "no longer give the report",
    f"UPDATE {LEDGER} SET day = '2026-02-21' WHERE kind = 'payment'": "no longer give the journal",
    f"UPDATE {LEDGER} SET day = '2026-02-13' WHERE kind = 'invoice'": "another day than its date of issue",
    f"UPDATE {LEDGER} SET kind = 'transfer' WHERE kind = 'payment'": "but the ledger's balance is 5,968",
    "UPDATE invoicing_invoice SET kwh = 261": "no longer give the report",
    "UPDATE receivables_holdingentry SET amount = 701": "no longer give the report",
    "UPDATE receivables_remittance SET held = 0": "but the holding account has 700",
    f"UPDATE {CLOSED} SET journal = '[]'": "no longer give the journal",
    f"UPDATE {CLOSED} SET report = '{{}}'": "cannot be read",
    f"DELETE FROM {CLOSED} WHERE month = '2026-02-01'": "report is missing",
}


def run(sql):
    with connection.cursor() as cursor:
        cursor.execute(sql)


@pytest.fixture
def february(db):
    money.pay(f.make_invoice(), 1000, on="2026-02-20")
    hold_money(700, on="2026-02-25")


@pytest.mark.parametrize(("sql", "cause"), TAMPERING.items())
def test_verify_notices_tampering(february, sql, cause):
    close("2026-03")
    with translation.override("en"):
        assert list(find_faults()) == []
        run(sql)
        assert cause in " ".join(fault.cause for fault in find_faults())


def test_a_closed_report_is_read_as_stored_even_if_the_records_change(february):
    close("2026-02")
    before = report("2026-02")
    run(f"UPDATE {LEDGER} SET amount = amount + 1")
    assert report("2026-02") == before


@pytest.mark.parametrize("command", [["close_month"], ["export_journal", "--format", "freee"]])
def test_a_month_out_of_balance_is_neither_closed_nor_exported(february, command):
    run(f"UPDATE {LEDGER} SET amount = amount + 1 WHERE kind = 'invoice'")
    with pytest.raises(CommandError, match="2026-02 is out of balance"):
        f.command(*command, "--month", "2026-02")
    assert not ClosedMonth.objects.exists()
