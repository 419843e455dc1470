from datetime import date

import pytest
from django.utils import timezone

from billing.receivables.models import Debit, DebitRequest
from billing.receivables.payments import record_payment
from tests.support.factories import add_half_hours, make_contract, make_invoice, run_bills

BEFORE_DUE, AFTER_DUE = date(2026, 2, 20), date(2026, 4, 1)


@pytest.fixture
def home(client, monkeypatch):
    def get(today=BEFORE_DUE):
        monkeypatch.setattr("django.utils.timezone.localdate", lambda *_: today)
        return client.get("/").text

    return get


@pytest.mark.parametrize(
    ("paid", "today", "shown"),
    [
        (0, BEFORE_DUE, ["Awaiting payment", "12 Mar 2026"]),
        (1000, BEFORE_DUE, ["Partly paid", "5,968"]),
        (1000, AFTER_DUE, ["Overdue", "5,968 yen is past its due date"]),
        (6968, AFTER_DUE, ["Paid on", "20 Feb 2026"]),
    ],
)
def test_the_latest_bill_says_where_it_stands(owner, invoice, home, paid, today, shown):
    if paid:
        record_payment(invoice=invoice, amount=paid, paid_on=BEFORE_DUE, today=BEFORE_DUE)
    page = home(today)
    assert [text for text in ["6,968", *shown] if text not in page] == []


def test_a_bill_awaiting_the_banks_answer_is_not_overdue(owner, invoice, home):
    request = DebitRequest.objects.create(debit_on=date(2026, 3, 11), made_at=timezone.now())
    Debit.objects.create(request=request, invoice=invoice, amount=invoice.amount_due)
    page = home(AFTER_DUE)
    assert "To be debited" in page and "11 Mar 2026" in page and "past its due date" not in page
    for path in ("/invoices/", f"/invoices/{invoice.number}/", "/payments/"):
        page = owner.get(path).text
        assert "To be debited" in page and "Overdue" not in page, path
    Debit.objects.update(status=Debit.Status.FAILED)
    assert "Could not be debited" in home()


def test_points_move_from_pending_to_granted(owner, invoice, django_capture_on_commit_callbacks):
    [total] = owner.get("/").context["points"]
    assert (total["name"], total["granted"], total["pending"]) == ("nanaco points", 0, 26)
    with django_capture_on_commit_callbacks(execute=True):
        record_payment(invoice=invoice, amount=6968, paid_on=BEFORE_DUE, today=BEFORE_DUE)
    [total] = owner.get("/").context["points"]
    assert (total["name"], total["granted"], total["pending"]) == ("nanaco points", 26, 0)


def test_many_contracts_are_summed(owner, invoice, home):
    for _ in range(6):
        make_invoice(customer=invoice.customer)
    make_invoice()
    page = home()
    assert "The latest bills of 7 contracts" in page and f"{7 * 6968:,}" in page


def test_a_held_bill_is_explained_without_staffs_reason(client, home):
    contract = make_contract()
    run_bills()
    client.force_login(contract.customer.user)
    page = home()
    assert "taking longer than usual" in page and "February 2026" in page
    assert "no usage that can price" not in page
    client.force_login(make_contract().customer.user)
    assert "taking longer than usual" not in home()


def test_the_forecast_is_marked_and_names_what_it_borrows(owner, invoice, home):
    add_half_hours(invoice.contract, 250, "2026-09-10", "2026-09-20")
    page = home(date(2026, 9, 20))
    assert "Estimate" in page and "about 360 kWh" in page
    assert "so it uses those of the bill for February 2026" in page
