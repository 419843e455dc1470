from billing.contracts.models import Customer
from billing.receivables.models import (
    Consignor,
    Debit,
    DebitRequest,
    LedgerEntry,
    PointsBatch,
    PointsEntry,
    Receivable,
)
from portal.staff.core.components import admin_url
from tests.portal.staff.conftest import errors_of
from tests.support import factories as f
from tests.support.money import ACCOUNT, bill_march, outstanding, pay


def test_a_payment_is_recorded_once_then_reversed(boss):
    invoice = f.make_invoice()
    url = admin_url(Receivable, "pay", invoice.pk)
    form = {"amount": "1,000", "paid_on": "2026-03-01", "method": "other"}
    form["reference"] = boss.get(url).context["form"]["reference"].value()
    boss.post(url, form)
    assert "already been recorded" in boss.post(url, form, follow=True).text
    assert outstanding(invoice) == 5968
    payment = LedgerEntry.objects.get(kind="payment", recorded_by="boss")
    boss.post(admin_url(LedgerEntry, "reverse", payment.pk), {"reason": "誤入力"})
    ledger = boss.get(admin_url(LedgerEntry, "changelist", customer=invoice.customer_id))
    assert [entry.balance for entry in ledger.context["cl"].result_list] == [6968, 5968, 6968]


def test_credit_is_refunded_and_the_rest_pays_the_next_bill(boss):
    first = f.make_invoice()
    pay(first, 7968)
    url = admin_url(Customer, "refund", first.customer_id)
    assert "only 1,000" in errors_of(boss.post(url, {"amount": 1001, "refunded_on": "2026-03-02"}))["amount"]
    boss.post(url, {"amount": 400, "refunded_on": "2026-03-02"})
    second = bill_march(first.contract)
    assert outstanding(second) == 7018 - 600
    for status, invoice in (("paid", first), ("overdue", second)):
        listed = boss.get(admin_url(Receivable, "changelist", standing=status)).context["cl"].result_list
        assert [each.invoice for each in listed] == [invoice]


def test_full_numbers_are_only_in_files_that_need_their_own_permission(boss, clerk):
    invoice = f.make_invoice(**ACCOUNT)
    consignor = {"code": "1", "name": "ミホン", "bank_code": "1", "branch_code": "1", "account_number": "1"}
    boss.post(admin_url(Consignor, "add"), consignor | {"account_type": "1"})
    boss.post(admin_url(DebitRequest, "make"))
    pay(invoice)
    boss.post(admin_url(PointsBatch, "make"))
    for file, row, number in (
        (DebitRequest, Debit, b"7654321"),
        (PointsBatch, PointsEntry, b"7600123456789012"),
    ):
        name, url = file._meta.model_name, admin_url(file, "download", file.objects.get().pk)
        assert clerk(f"view_{name}", f"add_{name}").get(url).status_code == 403
        assert number in clerk(f"download_{name}").get(url).content
        assert number not in boss.get(admin_url(row, "change", row.objects.get().pk)).content
    boss.post(admin_url(DebitRequest, "withdraw", DebitRequest.objects.get().pk))
    assert Debit.objects.get().status == "withdrawn"


def test_staff_bill_the_charges_left_after_a_final_bill(boss):
    pay(f.make_invoice(end="2026-02-10"), on="2026-04-11")
    url = admin_url(Receivable, "bill_leftovers")
    assert "延滞利息" in boss.get(url).text
    boss.post(url)
    assert Receivable.objects.unpaid().get().outstanding == 44
    assert "No ended contract" in errors_of(boss.post(url))["__all__"]
