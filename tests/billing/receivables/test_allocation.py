"""Which money pays which invoice. February is 6,968 yen, due on 12 March; March is 7,018, due on 15 April."""

from itertools import permutations

import pytest

from billing.receivables import reminders
from billing.receivables.debits.requests import debitable
from billing.receivables.ledger import credit_of
from billing.receivables.models import Receivable
from billing.receivables.payments import refund, reverse_entry
from billing.workflows.corrections import rebill
from common.errors import Refusal
from tests.support import factories as f
from tests.support.bank import load
from tests.support.money import (
    ACCOUNT,
    TODAY,
    bill_march,
    correct,
    interest_of,
    outstanding,
    pay,
    points_entries,
    reverse,
)

pytestmark = pytest.mark.usefixtures("books")


@pytest.fixture
def february(books):
    return f.make_invoice(**ACCOUNT)


def pay_back(invoice, amount):
    return refund(customer=invoice.customer, amount=amount, refunded_on=TODAY, today=TODAY)


def test_one_transfer_for_two_months_settles_both_from_the_day_it_came(february, tmp_path):
    f.add_total(february.contract, 260, "2026-02-10", "2026-03-10")
    f.run_bills("2026-03", today="2026-03-11")
    march = f.invoice_of(february.contract, "2026-03")
    load(tmp_path, f"invoice,paid_on,amount\n{march.number},2026-03-12,13986\n", on="2026-06-01")
    assert (outstanding(february), outstanding(march), credit_of(february.customer_id)) == (0, 0, 0)
    assert Receivable.objects.get(invoice=february).settled_on == f.day("2026-03-12")
    assert (interest_of(february), points_entries()) == (0, [(26, "granted"), (27, "granted")])
    assert not debitable().exists()
    assert not reminders.remindable(TODAY).exists()


def test_an_excess_goes_to_the_oldest_due_date_on_any_of_the_customers_contracts(february):
    march = bill_march(february.contract)
    # Issued later than March's, for an earlier period, and due before it.
    other = f.make_contract(customer=february.customer)
    f.add_total(other)
    f.run_bills(today="2026-03-20")
    late_february = f.invoice_of(other)
    pay(february, 6968 + 7000, "2026-04-02")
    assert (outstanding(late_february), outstanding(march)) == (0, 7018 - 32)


def test_money_stays_with_its_own_customer(february):
    other = f.make_invoice()
    pay(february, 20000)
    assert (outstanding(other), credit_of(february.customer_id)) == (6968, 13032)


def test_credit_from_a_correction_settles_an_open_invoice_at_once(february):
    march = bill_march(february.contract)
    pay(february)
    correct(february, 200, on="2026-04-02")
    assert (outstanding(march), credit_of(february.customer_id)) == (7018 - 1529, 0)


def test_reversing_spent_credit_reopens_what_it_had_settled(february):
    payment = pay(february, 6968 + 7018)
    march = bill_march(february.contract)
    reverse(payment)
    reissued = rebill(invoice=february, reason="宛名の訂正", today=TODAY, even_if_same=True)
    assert (outstanding(reissued), outstanding(march), credit_of(february.customer_id)) == (6968, 7018, 0)
    assert reissued.prepaid == 0
    assert [status for _, status in points_entries()] == ["void", "pending", "pending"]


def test_a_reversal_leaves_alone_what_other_money_settled(february):
    payment = pay(february)
    other = f.make_invoice(customer=february.customer)
    pay(other, 6968 + 7018, "2026-03-02")
    march = bill_march(february.contract)
    reverse(payment)
    assert (outstanding(february), outstanding(march)) == (6968, 0)


def test_a_payment_entered_before_its_twin_is_reversed_returns_to_the_invoice_that_it_names(february):
    march = bill_march(february.contract)
    wrong = pay(february, 6968, "2026-04-02")
    pay(february, 6968, "2026-04-03")
    assert outstanding(march) == 50
    reverse(wrong)
    assert (outstanding(february), outstanding(march)) == (0, 7018)


def test_money_that_was_refunded_and_then_bounces_is_owed_on_the_invoice_that_it_named(february):
    payment = pay(february, 6968 + 5000)
    refunded = pay_back(february, 5000)
    march = bill_march(february.contract)
    reverse(payment)
    assert (outstanding(february), outstanding(march), credit_of(february.customer_id)) == (11968, 7018, 0)
    reverse(refunded)
    assert (outstanding(february), credit_of(february.customer_id)) == (6968, 0)


def test_a_reversed_refund_is_credit_again_and_settles_what_is_open(february):
    pay(february, 6968 + 8000)
    refunded = pay_back(february, 8000)
    march = bill_march(february.contract)
    reversal = reverse(refunded)
    assert (outstanding(march), credit_of(february.customer_id), interest_of(march)) == (0, 982, 0)
    with pytest.raises(Refusal, match="Only a payment, a refund or a write-off"):
        reverse(reversal)
    with pytest.raises(Refusal, match="A value is needed"):
        reverse_entry(original=pay(march, 1), reason=" ", today=TODAY)


def test_a_later_increase_does_not_take_back_what_a_statement_said_was_paid(february):
    pay(february, 6968 + 7018)
    march = bill_march(february.contract)
    corrected = correct(february, 300, on="2026-04-02")
    assert (march.left_at_issue, outstanding(march)) == (0, 0)
    assert (corrected.left_at_issue, outstanding(corrected)) == (1021, 1021)


def test_a_negative_invoice_pays_one_issued_beside_it():
    plain = f.make_contract()
    credited = f.make_contract(customer=plain.customer)
    credited.one_offs.create(label="お詫び", amount=-8000, taxable=False)
    for contract in (plain, credited):
        f.add_total(contract)
    f.run_bills()
    invoice = f.invoice_of(plain)
    assert (invoice.prepaid, outstanding(invoice), credit_of(plain.customer_id)) == (1032, 5936, 0)


@pytest.mark.parametrize("order", list(permutations(range(3))), ids=str)
def test_the_order_of_entry_makes_no_difference(february, order):
    march = bill_march(february.contract)
    payments = [(february, 3000, "2026-04-02"), (march, 9000, "2026-04-11"), (february, 6968, "2026-06-01")]
    for place in order:
        pay(*payments[place])
    # 3,000 yen are 21 days late, March's 1,982 too many 30, and the last 1,986 are 81.
    assert interest_of(february) == 5395 * (3000 * 21 + 1982 * 30 + 1986 * 81) // (6968 * 3650) == 60
    assert (interest_of(march), credit_of(february.customer_id)) == (0, 4982)


def test_a_whole_payment_entered_late_is_allocated_by_its_day_like_any_other(february):
    """March was covered on that day, so the 7,018 became credit, of which 1,000 were then refunded."""
    march = bill_march(february.contract)
    bounced = pay(february, 6968 + 7018 + 1000, "2026-03-20")
    pay_back(february, 1000)
    reverse(bounced)
    pay(march, 7018, "2026-04-01")
    assert (outstanding(february), outstanding(march)) == (6968, 1000)


def test_a_customer_is_told_when_a_bill_that_asked_for_nothing_is_open_again(february, client, mailoutbox):
    payment = pay(february, 20000)
    march = bill_march(february.contract)
    reverse(payment)
    (mail,) = mailoutbox
    assert (march.number in mail.subject, "未払い金額：7,018円" in mail.body) == (True, True)
    client.force_login(march.customer.user)
    assert "お支払いはありません" not in client.get(f"/invoices/{march.number}/").text


def test_a_refund_cannot_be_dated_before_the_money_came(february):
    pay(february, 8000, "2026-03-01")
    with pytest.raises(Refusal, match="had not come in by 2026-02-28"):
        refund(customer=february.customer, amount=100, refunded_on=f.day("2026-02-28"), today=TODAY)
