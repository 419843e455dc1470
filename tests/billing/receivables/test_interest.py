"""The invoice is 6,968 yen, with a base of 5,395, due on 12 March. 30 days late it bears 44 yen."""

from datetime import date
from decimal import Decimal

import pytest
from django.utils import timezone

from billing.contracts.audit import Audit
from billing.receivables.allocation import Account, Event
from billing.receivables.interest import work_out
from billing.receivables.status import overdue
from billing.workflows.corrections import rebill
from billing.workflows.lifecycle.one_offs import withdraw_one_off
from tests.support import factories as f
from tests.support.money import TODAY, bill_march, correct, interest_of, pay, reverse

pytestmark = pytest.mark.usefixtures("books")


def high_voltage_invoice():
    contract = f.make_contract("milife-hv-business", rates=f.HV_RATES)
    f.add_total(contract, 40000, peak_kw=180, power_factor=98)
    f.run_bills(today="2026-02-12")
    return f.invoice_of(contract)


def test_a_bank_fee_paid_late_bears_interest_on_itself_alone():
    due = date(2026, 3, 12)
    (claim,) = Account(
        [
            Event(1, "invoice", date(2026, 2, 12), 1_224_900, invoice=1, due_on=due),
            Event(2, "payment", due, -1_224_020, invoice=1),
            Event(3, "payment", date(2026, 5, 4), -880, invoice=1),
        ]
    ).claims
    assert work_out(claim, base=999_546, total=1_224_900, rate=Decimal("0.10"), grace_days=0).yen == 10


@pytest.mark.parametrize(("on", "yen"), [("2026-03-22", 0), ("2026-03-23", 16), ("2026-04-11", 44)])
def test_low_voltage_has_ten_days_of_grace(on, yen):
    invoice = f.make_invoice()
    pay(invoice, on=on)
    assert interest_of(invoice) == yen


@pytest.mark.parametrize(("on", "days"), [("2026-03-12", 0), ("2026-03-13", 1), ("2026-03-22", 10)])
def test_high_voltage_has_none(on, days):
    invoice = high_voltage_invoice()
    pay(invoice, on=on)
    assert invoice.bill.net > 3650
    assert interest_of(invoice) == invoice.bill.net * days // 3650


def test_portions_are_summed_before_the_one_rounding_and_only_once_the_total_is_covered():
    invoice = f.make_invoice()
    pay(invoice, 3000, "2026-04-02")
    assert interest_of(invoice) == 0
    pay(invoice, 3968, "2026-04-11")
    # 13.36 + 25.25
    (charge,) = invoice.late_interest.all()
    assert charge.amount == 38
    assert "（3,000円×21日＋3,968円×30日）×5,395÷6,968×年10%÷365" in charge.label


def test_many_late_portions_still_fit_the_line():
    invoice = f.make_invoice()
    for day in range(1, 9):
        pay(invoice, 871, f"2026-05-0{day}")
    (charge,) = invoice.late_interest.all()
    assert (charge.amount, "延べ372,788円・日" in charge.label) == (79, True)
    assert max(len(charge.label), len(charge.label_en)) <= 100


def test_interest_never_bears_interest():
    february = high_voltage_invoice()
    pay(february, on="2026-04-11")
    f.add_total(february.contract, 40000, "2026-02-10", "2026-03-10", peak_kw=180, power_factor=98)
    f.run_bills("2026-03", today="2026-04-12")
    march = f.invoice_of(february.contract, "2026-03")
    assert march.amount_due - march.total == interest_of(february) == 9554
    pay(march, march.total, march.due_on)
    pay(march, on="2026-11-30")
    assert interest_of(march) == 0


def test_a_reissue_for_the_same_amount_keeps_the_due_date_and_the_arrears():
    invoice = f.make_invoice()
    new = rebill(invoice=invoice, reason="宛名の訂正", today=f.day("2026-04-05"), even_if_same=True)
    assert (new.due_on, overdue(f.day("2026-04-05")).get().invoice) == (f.day("2026-03-12"), new)
    pay(new, on="2026-04-11")
    assert interest_of(new) == 44


@pytest.mark.parametrize("entered_late", [False, True])
def test_what_was_paid_before_a_correction_is_judged_by_the_old_date_and_the_rest_by_the_new(entered_late):
    invoice = f.make_invoice()
    if not entered_late:
        pay(invoice, 6000, "2026-04-11")
    new = correct(invoice, 300, on="2026-04-20")
    if entered_late:
        pay(new, 6000, "2026-04-11")
    pay(new, 1989, new.due_on)
    assert (new.due_on, new.total) == (f.day("2026-05-07"), 7989)
    assert interest_of(new) == new.bill.net * 6000 * 30 // (7989 * 3650) == 38


@pytest.mark.parametrize("right_one_first", [False, True])
def test_reversing_a_wrongly_dated_payment_takes_back_its_interest(right_one_first):
    invoice = f.make_invoice()
    wrong = pay(invoice, on="2026-04-11")
    bill_march(invoice.contract)
    steps = [lambda: reverse(wrong), lambda: pay(invoice, 6968, "2026-03-11")]
    for step in reversed(steps) if right_one_first else steps:
        step()
    assert [charge.amount for charge in invoice.late_interest.all()] == [44, -44]


def test_reversing_a_payment_takes_back_the_interest_on_the_invoice_that_was_replaced():
    invoice = f.make_invoice()
    payment = pay(invoice, on="2026-04-11")
    new = rebill(invoice=invoice, reason="宛名の訂正", today=TODAY, even_if_same=True)
    assert interest_of(new) == 44
    reverse(payment)
    assert interest_of(new) == 0


def test_an_excess_that_comes_late_bears_interest_on_the_invoice_that_it_settles():
    invoice = f.make_invoice()
    pay(bill_march(invoice.contract), 7018 + 6968, "2026-04-11")
    assert interest_of(invoice) == 44


def test_interest_that_staff_withdraw_does_not_come_back():
    invoice = f.make_invoice()
    pay(invoice, on="2026-04-11")
    withdraw_one_off(charge=invoice.late_interest.get(), act=Audit(by="clerk", at=timezone.now()))
    pay(invoice, 100, "2026-04-12")
    assert interest_of(invoice) == 0


def test_a_new_rate_applies_only_to_invoices_first_paid_late_after_it(settings):
    before, after = f.make_invoice(), f.make_invoice()
    pay(before, on="2026-04-11")
    settings.LATE_INTEREST_RATE = Decimal("0.146")
    pay(after, on="2026-04-11")
    pay(before, 100, "2026-04-12")
    assert (interest_of(before), interest_of(after)) == (44, 64)
