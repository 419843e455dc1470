"""Cases that look plain enough to go in bulk, and are not. The invoice is 6,968 yen, due on 12 March."""

import pytest

from billing.receivables.ledger import credit_of
from billing.receivables.models import Receivable
from tests.support import factories as f
from tests.support.bank import answer, ask, load
from tests.support.money import ACCOUNT, interest_of, outstanding, pay, points_entries, reverse, set_consignor

pytestmark = pytest.mark.usefixtures("books")


def test_an_invoice_paid_in_full_twice_in_one_file_leaves_credit(tmp_path):
    invoice = f.make_invoice()
    rows = "".join(f"{invoice.number},{day},6968\n" for day in ("2026-03-01", "2026-03-02"))
    load(tmp_path, f"invoice,paid_on,amount\n{rows}")
    assert (outstanding(invoice), credit_of(invoice.customer_id)) == (0, 6968)
    assert Receivable.objects.get().settled_on == f.day("2026-03-01")


def test_a_debit_for_the_whole_invoice_bears_interest_on_the_part_that_had_failed_before(tmp_path):
    set_consignor()
    invoice = f.make_invoice(**ACCOUNT)
    part = pay(invoice, 3000, "2026-02-13")
    load(tmp_path, answer(ask(), "1"), on="2026-03-13")
    reverse(part)
    load(tmp_path, answer(ask("2026-04-01", debit_on=f.day("2026-04-13"))), on="2026-04-14")
    # 5,395 × 3,968 ÷ 6,968 × 10% × 32 ÷ 365
    assert (outstanding(invoice), interest_of(invoice)) == (0, 26)


def test_an_invoice_that_asks_for_nothing_is_paid_as_it_is_issued():
    contract = f.make_contract()
    contract.one_offs.create(label="お詫び", amount=-6968, taxable=False)
    f.add_total(contract)
    f.run_bills()
    invoice = f.invoice_of(contract)
    assert (invoice.amount_due, Receivable.objects.get().settled_on) == (0, invoice.issued_on)
    assert points_entries() == [(26, "granted")]
