"""February's usual invoice is 6,968 yen, with 633 tax and 1,034 levy. It is due on 12 March."""

import pytest
from django.core.management import CommandError

from billing.accounting.ageing import ageing_by_customer, open_by_age
from billing.accounting.roll_forward import billed_and_collected
from billing.receivables import payments
from tests.billing.accounting.conftest import close, flow, hold_money, report
from tests.support import bank, money
from tests.support import factories as f
from tests.support.opening import balance, carry_over

pytestmark = pytest.mark.usefixtures("books")


def test_receivables_roll_forward_by_calendar_month():
    overpaid, unpaid = f.make_invoice(), f.make_invoice()
    money.pay(overpaid, 8000, on="2026-02-28")
    money.pay(unpaid, 1000, on="2026-03-01")
    day = f.day("2026-03-31")
    payments.refund(customer=overpaid.customer, amount=1000, refunded_on=day, today=day)
    payments.write_off(invoice=unpaid, reason="見本", today=day)
    assert flow("2026-01") == (0, 0, 0, 0, 0, 0)
    assert flow("2026-02") == (0, 13936, 8000, 0, 0, 5936)
    assert flow("2026-03") == (5936, 0, 1000, 1000, 5968, -32)
    assert flow("2027-01") == (-32, 0, 0, 0, 0, -32)


def test_sales_are_parted_by_plan_area_and_voltage():
    site = f.make_contract("milife-hv-business", rates=f.HV_RATES)
    f.add_total(site, 3000, peak_kw=20, power_factor=98)
    f.add_fuel_prices("2026-02")
    home, large = f.make_invoice(), f.invoice_of(site)
    figures = report("2026-02")
    high, low = figures["by_voltage"]
    assert (high["voltage"], high["billed"], high["kwh"]) == ("high", large.amount_due, 3000)
    expected = {"voltage": "low_lighting", "contracts": 1, "kwh": 260, "tax": 633, "levy": 1034}
    # 4.5 yen a kWh in this bill month. Sales are 6,968 − 633 − (1,034 − 94).
    assert low.items() >= (expected | {"government_discount": 1170, "sales": 5395}).items()
    assert [row["plan"] for row in figures["by_plan"]] == ["milife-hv-business", "nanaco-eco-b"]
    assert figures["tax"] == home.tax + large.tax == sum(row["tax"] for row in figures["by_area"])


def test_a_correction_counts_by_its_difference_in_the_month_of_its_issue():
    invoice = f.make_invoice()
    new = money.correct(invoice, 300, on="2026-03-05")
    march = report("2026-03")
    assert (march["billed"], march["tax"]) == (new.amount_due - 6968, new.tax - 633)
    assert (march["kwh"], march["contracts"]) == (40, 0)
    assert report("2026-02")["billed"] == 6968


def test_imported_balances_are_opening_and_never_sales(tmp_path):
    f.make_invoice(code="K1")
    carry_over(tmp_path, "K1,A-1,2026-01-31,5000,")
    assert flow("2026-02") == (5000, 6968, 0, 0, 0, 11968)
    close("2026-02")
    carry_over(tmp_path, f"{f.make_contract().code},A-2,,-300,")
    assert flow("2026-02") == (5000, 6968, 0, 0, 0, 11968)
    assert flow("2026-03") == (11668, 0, 0, 0, 0, 11668)
    assert (report("2026-03")["imported"], report("2026-03")["tax"]) == (-300, 0)


@pytest.mark.parametrize(("closed", "february"), [(False, 4000), (True, 5000)])
def test_a_balance_that_is_put_right_never_counts_twice(tmp_path, closed, february):
    f.make_invoice(code="K1")
    carry_over(tmp_path, "K1,A,2026-01-25,5000,")
    if closed:
        close("2026-02")
    money.void(balance("A"), on="2026-04-03")
    carry_over(tmp_path, "K1,A,2026-01-25,4000,", on="2026-04-03")
    assert [report(f"2026-0{month}")["opening"] for month in (2, 3, 4)] == [february, 10968, 10968]
    assert [each.balance for each in ageing_by_customer(f.day("2026-02-28"))] == [10968]


def test_voiding_a_balance_undoes_its_write_off_in_the_same_month(tmp_path):
    f.make_contract(code="K1")
    carry_over(tmp_path, "K1,A,2026-01-25,5000,")
    payments.write_off(invoice=balance("A"), reason="見本", today=f.day("2026-02-10"))
    money.void(balance("A"), on="2026-04-03")
    assert flow("2026-02") == flow("2026-04") == (0, 0, 0, 0, 0, 0)


def test_a_recovery_is_booked_with_its_own_payment_not_with_the_last_in_the_file(tmp_path):
    lost = f.make_invoice()
    other = f.make_invoice(customer=lost.customer)
    payments.write_off(invoice=lost, reason="見本", today=f.day("2026-03-10"))
    rows = f"{lost.number},2026-03-30,6968\n{other.number},2026-04-01,100\n"
    bank.load(tmp_path, f"invoice,paid_on,amount\n{rows}")
    assert flow("2026-03") == (13936, 0, 6968, 0, 0, 6968)


def test_a_closed_month_never_changes():
    paid, bounced, corrected, voided = (f.make_invoice() for _ in range(4))
    payment = money.pay(bounced, on="2026-02-20")
    close("2026-03")
    before = [report(month) for month in ("2026-01", "2026-02", "2026-03")]
    money.pay(paid, on="2026-03-12")
    payments.reverse_entry(original=payment, reason="見本", today=f.day("2026-02-21"))
    new = money.correct(corrected, 300, on="2026-03-05")
    money.void(voided, on="2026-03-06")
    hold_money(700, on="2026-02-25")
    assert [report(month) for month in ("2026-01", "2026-02", "2026-03")] == before
    billed = new.amount_due - 2 * 6968
    assert flow("2026-04") == (20904, billed, 0, 0, 0, 20904 + billed)
    assert report("2026-04")["unmatched"] == 700
    # It was paid on its due date, whichever month has the entry.
    assert money.interest_of(paid) == 0
    months = billed_and_collected(f.day("2026-02-01"), f.day("2026-04-01"))
    assert [month[1:] for month in months] == [(27872, 6968), (0, 0), (billed, 0)]


def test_a_late_entry_is_booked_once_however_many_months_close_after_it():
    invoice = f.make_invoice()
    close("2026-02")
    money.pay(invoice, 100, on="2026-02-20")
    close("2026-04")
    money.pay(invoice, 200, on="2026-02-19")
    assert [report(f"2026-0{month}")["paid"] for month in range(2, 7)] == [0, 100, 0, 200, 0]


def test_closing_takes_earlier_months_along_and_refuses_the_closed_and_the_unfinished():
    f.make_invoice()
    lines = "month: 2026-02\nclosing: 6968\nmonth: 2026-03\nclosing: 6968\n"
    assert f.command("close_month", "--month", "2026-03", "--dry-run") == lines
    assert f.command("close_month", "--month", "2026-03") == lines
    for month, cause in [
        ("2026-03", "already closed"),
        ("2025-01", "already closed"),
        ("2098-01", "not over"),
    ]:
        with pytest.raises(CommandError, match=cause):
            f.command("close_month", "--month", month)


@pytest.mark.parametrize("later_payment", [False, True])
def test_ageing_is_as_of_the_day_asked(later_payment):
    invoice = f.make_invoice()
    if later_payment:
        money.pay(invoice, on="2026-11-01")
    days = ["2026-03-12", "2026-04-11", "2026-04-12", "2026-06-10", "2026-06-11"]
    for place, day in enumerate(map(f.day, days)):
        expected = [6968 * (each == place) for each in range(5)]
        assert [yen for yen, _count in open_by_age(day).values()] == ([0] * 5 if later_payment else expected)
        assert [customer.buckets for customer in ageing_by_customer(day)] == [expected]
    assert list(ageing_by_customer(f.day("2026-02-11"))) == []
