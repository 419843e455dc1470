"""The invoice here is for 6,968 yen and 26 points, due on 12 March."""

import pytest
from django.core.management import CommandError

from billing.receivables.debits.requests import debitable
from billing.receivables.ledger import credit_of
from billing.receivables.models import LedgerEntry, Receivable
from billing.receivables.payments import write_off
from billing.statements.pdf.document import statement_html
from billing.workflows.corrections import rebill
from common.errors import Refusal
from tests.support import factories as f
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
    void,
)

pytestmark = pytest.mark.usefixtures("books")


@pytest.fixture
def invoice(books):
    return f.make_invoice(**ACCOUNT)


def give_up(invoice, on="2026-06-01", **options):
    return write_off(invoice=invoice, reason="回収不能", today=f.day(on), **options)


def net_written_off():
    kinds = ["bad_debt", "bank_fee", "recovery", "write_off_reversal"]
    return -sum(LedgerEntry.objects.filter(kind__in=kinds).values_list("amount", flat=True))


def test_bad_debt_is_not_paid_not_asked_for_and_not_mailed(invoice, mailoutbox):
    pay(invoice, 1000)
    printed = f.command("write_off", "--invoice", invoice.number, "--reason", "回収不能")
    assert printed == f"invoice: {invoice.number}\nwritten off: 5968\nkind: bad_debt\n"
    receivable = Receivable.objects.get()
    assert (receivable.outstanding, receivable.written_off, receivable.settled_on) == (0, 5968, None)
    assert (points_entries(), list(debitable()), mailoutbox) == ([(26, "pending")], [], [])
    with pytest.raises(CommandError, match="Nothing is open"):
        f.command("write_off", "--invoice", invoice.number, "--reason", "回収不能")


@pytest.mark.parametrize(
    ("short", "kind", "status"), [(880, "bank_fee", "granted"), (881, "bad_debt", "pending")]
)
def test_a_small_remainder_is_a_bank_fee_which_counts_as_paid(invoice, short, kind, status):
    pay(invoice, 6968 - short)
    assert (give_up(invoice).kind, points_entries(), interest_of(invoice)) == (kind, [(26, status)], 0)


def test_what_cannot_be_written_off(invoice):
    with pytest.raises(Refusal, match="at most 880"):
        give_up(invoice, kind="bank_fee")
    with pytest.raises(Refusal, match="has changed"):
        give_up(invoice, shown=6000)
    with pytest.raises(CommandError, match="A value is needed"):
        f.command("write_off", "--invoice", invoice.number, "--reason", "")
    with pytest.raises(CommandError, match="no invoice 202602-000009"):
        f.command("write_off", "--invoice", "202602-000009", "--reason", "回収不能")
    assert outstanding(invoice) == 6968


def test_only_the_portion_that_was_paid_late_bears_interest(invoice):
    pay(invoice, 3484, "2026-04-11")
    give_up(invoice)
    assert interest_of(invoice) == 22


def test_money_that_still_comes_is_a_recovery(invoice):
    give_up(invoice)
    pay(invoice, 2000, "2026-07-01")
    assert (net_written_off(), outstanding(invoice), credit_of(invoice.customer_id)) == (4968, 0, 0)
    last = pay(invoice, 5000, "2026-08-01")
    assert (net_written_off(), credit_of(invoice.customer_id), interest_of(invoice)) == (0, 32, 0)
    assert points_entries() == [(26, "granted")]
    reverse(last)
    assert (net_written_off(), outstanding(invoice), points_entries()) == (4968, 0, [(26, "pending")])


def test_money_for_another_invoice_recovers_nothing_until_the_write_off_is_reversed(invoice):
    written = give_up(invoice)
    pay(bill_march(invoice.contract), 7018 + 1000, "2026-06-02")
    assert credit_of(invoice.customer_id) == 1000
    reverse(written)
    assert (net_written_off(), outstanding(invoice), credit_of(invoice.customer_id)) == (0, 5968, 0)


def test_a_write_off_never_turns_into_credit(invoice):
    pay(invoice, 6088)
    give_up(invoice)
    new = correct(invoice, 200, on="2026-06-02")
    assert (net_written_off(), credit_of(invoice.customer_id)) == (0, 6088 - 5439)
    void(new)
    assert credit_of(invoice.customer_id) == 6088


def test_a_write_off_survives_a_reissue_but_does_not_swallow_an_increase(invoice):
    give_up(invoice)
    same = rebill(invoice=invoice, reason="宛名の訂正", today=TODAY, even_if_same=True)
    assert (outstanding(same), same.prepaid, same.left_at_issue) == (0, 0, 0)
    lower = correct(same, 200, on=TODAY)
    higher = correct(lower, 300, on=TODAY)
    assert (net_written_off(), outstanding(higher)) == (5439, 7989 - 5439)
    assert "5,439円はご請求を見合わせています。今回のお支払いは残りの2,550円です。" in statement_html(higher)


def test_a_write_off_finds_a_correction_made_since_the_invoice_was_read(invoice):
    new = correct(invoice, 200)
    assert invoice.status == "issued"
    entry = write_off(invoice=invoice, reason="回収不能", today=TODAY)
    assert (entry.invoice, entry.amount, outstanding(new)) == (new, -5439, 0)
