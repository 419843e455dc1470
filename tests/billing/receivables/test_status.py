"""The portal, the API and the lists give one status. The invoice is for 6,968 yen, due on 12 March."""

import pytest

from billing.contracts.audit import Audit
from billing.invoicing.models import Invoice, VoidedPeriod
from billing.receivables.debits.dates import debitable
from billing.receivables.models import Receivable
from billing.receivables.payments import write_off
from billing.receivables.status import overdue, payment_summary, with_payment_status
from billing.workflows.post_final import bill_post_final_charges
from billing.workflows.voids import void_invoice
from tests.portal.api.conftest import customer_client
from tests.portal.staff.conftest import logged_in
from tests.support import factories as f
from tests.support.bank import answer, ask, at, load
from tests.support.money import ACCOUNT, correct, pay, set_consignor

pytestmark = pytest.mark.django_db
ON_TIME, LATE = f.day("2026-03-12"), f.day("2026-03-13")
NOT_DEBITED = "This bill will not be debited"


@pytest.fixture
def invoice(db):
    set_consignor()
    return f.make_invoice(**ACCOUNT)


@pytest.fixture
def seen(monkeypatch):
    """An invoice's status and the API's state, having checked that all who tell of it agree."""

    def look(invoice, today):
        monkeypatch.setattr("django.utils.timezone.localdate", lambda *_: today)
        api = customer_client(invoice.customer)
        item = api.get(f"/invoices/{invoice.number}").json()
        status, state = item["payment_status"], item["payment"]["state"]
        for each in ("unpaid", "overdue", "paid"):
            listed = [item["number"] for item in api.get("/invoices", {"payment": each}).json()["items"]]
            assert (invoice.number in listed) == (each == state)
        assert (
            payment_summary(with_payment_status(Receivable.objects.all()).get(pk=invoice.pk), today).state
            == status
        )
        assert overdue(today).filter(pk=invoice.pk).exists() == (status == "overdue")
        assert ("Overdue" in page_of(invoice)) == (status == "overdue")
        monkeypatch.undo()
        return status, state

    return look


def page_of(invoice):
    return logged_in(invoice.customer.user).get(f"/invoices/{invoice.number}/").text


def test_a_bill_paid_by_transfer(seen):
    invoice = f.make_invoice()
    assert seen(invoice, ON_TIME) == ("unpaid", "unpaid")
    pay(invoice, 968)
    assert seen(invoice, ON_TIME) == ("part_paid", "unpaid")
    assert seen(invoice, LATE) == ("overdue", "overdue")
    pay(invoice)
    assert seen(invoice, LATE) == ("paid", "paid")


def test_a_bill_is_not_overdue_while_its_debit_is_to_come_or_awaited(invoice, seen, tmp_path):
    assert seen(invoice, ON_TIME) == ("debit", "unpaid")
    request = ask()
    assert seen(invoice, LATE) == ("debit", "unpaid")
    assert "Debit date</dt><dd><strong>12 Mar 2026" in page_of(invoice)
    assert NOT_DEBITED not in page_of(invoice)
    load(tmp_path, answer(request, "4"))
    assert seen(invoice, ON_TIME) == ("debit_failed", "unpaid")
    assert seen(invoice, LATE) == ("overdue", "overdue")
    assert NOT_DEBITED in page_of(invoice) and "Debit date" not in page_of(invoice)


def test_bad_debt_is_neither_paid_nor_chased(invoice, seen):
    write_off(invoice=invoice, reason="見本", today=LATE)
    assert seen(invoice, LATE) == ("written_off", "unpaid")
    assert not debitable().exists()


def test_a_debit_follows_corrections_but_not_a_month_billed_again(invoice, seen):
    ask()
    replacement = correct(correct(invoice, 200), 220)
    assert seen(replacement, f.day("2026-06-01")) == ("debit", "unpaid")
    void_invoice(invoice=replacement, act=Audit(by="clerk", at=at("2026-03-06"), reason="見本"))
    VoidedPeriod.objects.all().delete()
    f.run_bills(today="2026-03-07")
    again = Invoice.objects.live().get()
    assert seen(again, f.day("2026-06-01")) == ("overdue", "overdue")
    assert debitable().get().invoice == again


def test_a_final_bills_debit_is_not_that_of_later_charges_in_its_month(seen):
    set_consignor()
    final = f.make_invoice(end="2026-02-10", **ACCOUNT)
    ask()
    final.contract.one_offs.create(label="見本の手数料", amount=1100)
    (later,) = bill_post_final_charges(today=f.day("2026-02-20"))
    assert later.bill_month == final.bill_month
    assert seen(later, f.day("2026-06-01")) == ("overdue", "overdue")
    assert debitable().get().invoice == later
