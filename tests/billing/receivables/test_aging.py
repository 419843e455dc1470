import pytest

from tests.support import factories as f
from tests.support.bank import answer, ask, load
from tests.support.money import ACCOUNT, bill_march, correct, pay, reverse, set_consignor

pytestmark = pytest.mark.usefixtures("books")


def as_of(day):
    heading, *rows = f.command("export_receivables", "--as-of", day).splitlines()
    assert heading == "customer_id,invoice,due_on,outstanding,days_overdue"
    return rows


def test_each_day_shows_what_was_open_then():
    february = f.make_invoice(customer=f.make_customer(code="007"))
    bill_march(february.contract)
    pay(february, 968, "2026-03-01")
    bounced = pay(february, 20000, "2026-04-20")
    correct(february, 200, on="2026-05-01")
    reverse(bounced)
    assert as_of("2026-02-11") == []
    assert as_of("2026-03-12") == ["007,202602-000001,2026-03-12,6000,0"]
    assert as_of("2026-04-16") == [
        "007,202602-000001,2026-03-12,6000,35",
        "007,202603-000001,2026-04-15,7018,1",
    ]
    assert as_of("2026-04-20") == ["007,,,-6982,0"]
    assert as_of("2026-05-01") == ["007,,,-8511,0"]
    assert as_of("2026-12-01") == [
        "007,202603-000001,2026-04-15,7018,230",
        "007,202602-000003,2026-05-15,4471,200",
    ]


def test_a_bill_that_awaits_its_debit_is_not_overdue_and_an_id_is_no_formula():
    set_consignor()
    f.make_invoice(customer=f.make_customer(code="=1+1"), **ACCOUNT)
    ask()
    assert as_of("2026-03-16") == ["'=1+1,202602-000001,2026-03-12,6968,0"]


def test_a_past_day_goes_by_the_debits_that_were_awaited_then(tmp_path):
    set_consignor()
    f.make_invoice(**ACCOUNT)
    load(tmp_path, answer(ask(), "1"), on="2026-03-17")
    ask("2026-04-02")
    days = [as_of(day)[0].rpartition(",")[2] for day in ("2026-03-16", "2026-03-31", "2026-04-02")]
    assert days == ["0", "19", "0"]
