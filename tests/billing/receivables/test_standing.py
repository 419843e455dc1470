from billing.receivables.debits.requests import request_debits
from billing.receivables.standing import standing_of
from tests.support import factories as f
from tests.support.money import ACCOUNT, at, bill_march, pay, set_consignor


def test_what_is_overdue_is_part_of_what_is_owed(db):
    first = f.make_invoice()
    second = bill_march(first.contract)
    pay(first, 1000)
    standing = standing_of(first.customer_id, today=second.due_on)
    assert (standing.owed, standing.open_invoices) == (5968 + 7018, 2)
    assert (standing.overdue, standing.overdue_since, standing.debit_on) == (5968, first.due_on, None)


def test_the_next_debit_is_what_the_bank_will_take(db):
    set_consignor()
    invoice, today = f.make_invoice(**ACCOUNT), f.day("2026-02-20")
    pay(invoice, 1000, on="2026-02-15")
    standing = standing_of(invoice.customer_id, today=today)
    assert (standing.debit_on, standing.debit_yen) == (invoice.due_on, 5968)

    request_debits(now=at("2026-02-20"), made_by="clerk")
    pay(invoice, 500, on="2026-02-20")
    standing = standing_of(invoice.customer_id, today=today)
    assert (standing.owed, standing.debit_yen) == (5468, 5968)


def test_an_overdue_bill_is_not_hidden_from_the_next_debit(db):
    set_consignor()
    first = f.make_invoice(**ACCOUNT)
    second = bill_march(first.contract)
    standing = standing_of(first.customer_id, today=f.day("2026-03-20"))
    assert (standing.debit_on, standing.debit_yen, standing.debit_undated) == (second.due_on, 7018, 6968)

    request_debits(now=at("2026-03-20"), made_by="clerk")
    standing = standing_of(first.customer_id, today=f.day("2026-03-20"))
    assert (standing.debit_yen, standing.debit_undated) == (7018 + 6968, 0)
