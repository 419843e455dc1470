"""The invoice here is for 6,968 yen, due on 12 March. Without levy and tax it is 5,395, for 26 points."""

import pytest
from django.utils import timezone

from billing.invoicing.models import OneOffCharge
from billing.receivables import points, tasks
from billing.receivables.ledger import credit_of
from billing.receivables.models import LedgerEntry, PointsEntry, Receivable
from billing.receivables.payments import apply_credit, refund, reverse_entry
from common.errors import Refusal
from tests.support import factories as f
from tests.support.money import TODAY, bill_march, outstanding, pay, points_entries

pytestmark = pytest.mark.usefixtures("books")


def test_points_wait_for_the_last_part_payment():
    invoice = f.make_invoice()
    pay(invoice, 6000, "2026-03-03")
    assert (outstanding(invoice), points_entries()) == (968, [(26, "pending")])
    pay(invoice, 968, "2026-03-01")
    assert (outstanding(invoice), points_entries()) == (0, [(26, "granted")])
    assert Receivable.objects.get().settled_on == f.day("2026-03-03")


def test_a_payment_with_a_known_reference_is_not_taken_again():
    invoice = f.make_invoice()
    assert pay(invoice, 1000, reference="bank:1") is not None
    assert pay(invoice, 1000, reference="bank:1") is None
    assert outstanding(invoice) == 5968


@pytest.mark.parametrize(("amount", "on"), [(0, "2026-03-01"), (-1, "2026-03-01"), (1, "2026-12-02")])
def test_an_impossible_payment_is_refused(amount, on):
    with pytest.raises(Refusal):
        pay(f.make_invoice(), amount, on)


def test_an_overpayment_becomes_credit_that_the_next_invoice_takes():
    invoice = f.make_invoice()
    pay(invoice, 10000)
    assert credit_of(invoice.customer_id) == 3032
    march = bill_march(invoice.contract)
    assert (march.amount_due, march.header.prepaid, outstanding(march)) == (7018, 3032, 3986)
    assert credit_of(invoice.customer_id) == 0


def test_credit_is_shared_out_once_between_a_customer_s_invoices():
    invoice = f.make_invoice()
    pay(invoice, 6968 + 8000)
    second = f.make_contract(start="2026-02-10", customer=invoice.customer)
    f.add_total(second, 260, "2026-02-10", "2026-03-10")
    march = bill_march(invoice.contract)
    assert (outstanding(march), outstanding(f.invoice_of(second, "2026-03"))) == (0, 7018 - 982)
    assert [status for _, status in points_entries()] == ["granted", "granted", "pending"]


def test_credit_can_be_refunded_but_not_twice():
    invoice = f.make_invoice()
    pay(invoice, 6968 + 500)
    refund(customer=invoice.customer, amount=500, refunded_on=TODAY, today=TODAY)
    with pytest.raises(Refusal, match="credit is only 0 yen"):
        refund(customer=invoice.customer, amount=1, refunded_on=TODAY, today=TODAY)


def test_a_negative_invoice_becomes_credit():
    contract = f.make_contract()
    contract.one_offs.create(label="お詫び", amount=-8000, taxable=False)
    f.add_total(contract)
    f.run_bills()
    assert (outstanding(f.invoice_of(contract)), credit_of(contract.customer_id)) == (0, 1032)


def test_late_interest_goes_on_the_next_invoice_apart_from_its_total():
    invoice = f.make_invoice()
    pay(invoice, on="2026-04-11")
    march = bill_march(invoice.contract)
    # 5,395 × 10% × 30 ÷ 365 = 44.3, on which there is neither tax nor points.
    assert (march.total, march.amount_due, march.tax, march.points) == (7018, 7062, 638, 27)
    assert "5,395円×年10%×30日" in march.bill.apart[0].label.ja


def test_a_reversal_undoes_the_payment_with_its_credit_interest_and_points():
    invoice = f.make_invoice()
    payment = pay(invoice, 9000, "2026-04-11")
    reverse_entry(original=payment, reason="入力誤り", today=TODAY)
    assert (outstanding(invoice), credit_of(invoice.customer_id)) == (6968, 0)
    assert (points_entries(), OneOffCharge.objects.count()) == ([(26, "pending")], 0)
    with pytest.raises(Refusal, match="already been reversed"):
        reverse_entry(original=payment, reason="入力誤り", today=TODAY)


def test_the_ledger_cannot_be_rewritten():
    payment = pay(f.make_invoice())
    for rewrite in (
        payment.save,
        payment.delete,
        LedgerEntry.objects.all().delete,
        LedgerEntry.objects.update,
    ):
        with pytest.raises(TypeError, match="append-only"):
            rewrite()


def test_the_released_task_grants_points_left_pending_to_the_current_card():
    invoice = f.make_invoice()
    pay(invoice)
    PointsEntry.objects.update(status="pending")
    invoice.contract.nanaco = "7600000000000001"
    invoice.contract.save()
    tasks.grant_earned_points()
    assert (
        f.command("export_points", "--month", "2026-02")
        == "nanaco,points,invoice\n7600000000000001,26,202602-000001\n"
    )


def test_a_batch_of_one_bill_month_leaves_the_others():
    february = f.make_invoice()
    march = bill_march(february.contract)
    pay(february)
    pay(march)
    batch = points.make_batch(now=timezone.now(), bill_month=march.bill_month)
    assert [entry.invoice for entry in batch.entries.all()] == [march]


def test_no_entry_is_in_two_batches():
    first, second = f.make_invoice(), f.make_invoice()
    payment = pay(first)
    assert first.number in f.command("export_points", "--month", "2026-02", "--new-batch")
    reverse_entry(original=payment, reason="入力誤り", today=TODAY)
    pay(first)
    pay(second)
    assert [entry.invoice for entry in points.make_batch(now=timezone.now()).entries.all()] == [second]
    with pytest.raises(Refusal, match="No granted points"):
        points.make_batch(now=timezone.now())


def test_credit_that_was_left_beside_an_open_invoice_can_be_applied():
    invoice = f.make_invoice()
    details = {"customer": invoice.customer, "day": f.day("2026-03-03")}
    for on, kind, amount in (
        (invoice, "payment", -1000),
        (invoice, "transfer", 1000),
        (None, "transfer", -1000),
    ):
        LedgerEntry.objects.create(invoice=on, kind=kind, amount=amount, **details)
    assert apply_credit(customer_id=invoice.customer_id, today=TODAY) == 1000
    assert (outstanding(invoice), credit_of(invoice.customer_id)) == (5968, 0)
