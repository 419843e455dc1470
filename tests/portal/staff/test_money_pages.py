"""The pages that move money: each shows what it will do, keeps a reason, and acts once."""

import pytest

from billing.contracts.models import Contract, Customer
from billing.invoicing.models import Invoice, OneOffCharge, VoidedPeriod
from billing.receivables.ledger import credit_of
from billing.receivables.models import LedgerEntry, PointsEntry, Receivable
from billing.workflows.verify.checks import find_faults
from portal.staff.core.components import admin_url
from tests.portal.staff.conftest import errors_of
from tests.support import factories as f
from tests.support.bank import ask
from tests.support.money import ACCOUNT, bill_march, outstanding, pay, set_consignor
from tests.support.opening import balance, carry_over


@pytest.fixture(autouse=True)
def all_agrees(db):
    yield
    assert list(find_faults()) == []


def double_click(client, url, **values):
    hidden = {field.name: field.value() for field in client.get(url).context["form"].hidden_fields()}
    first, second = (client.post(url, hidden | values) for _ in range(2))
    assert (first.status_code, second.status_code) == (302, 302)


def preview(client, url):
    table = client.get(url).context["panels"][-1]
    return {str(label): (old, new) for label, old, new in table.rows}


@pytest.mark.parametrize("amount", [400, 1000], ids=["part of the credit", "all of it"])
def test_a_refund_is_posted_once_and_can_be_reversed(boss, amount):
    invoice = f.make_invoice()
    pay(invoice, 7968)
    double_click(
        boss, admin_url(Customer, "refund", invoice.customer_id), amount=amount, refunded_on="2026-03-02"
    )
    assert credit_of(invoice.customer_id) == 1000 - amount
    url = admin_url(LedgerEntry, "reverse", LedgerEntry.objects.get(kind="refund").pk)
    assert preview(boss, url)["The customer's credit"] == (f"{1000 - amount:,} yen", "1,000 yen")
    double_click(boss, url, reason="振込不能")
    assert credit_of(invoice.customer_id) == 1000
    listed = boss.get(admin_url(Customer, "changelist", account="credit")).context["cl"].result_list
    assert list(listed) == [invoice.customer]


def test_a_one_off_is_added_once_but_a_form_opened_afresh_adds_another(boss):
    url = admin_url(Contract, "one_off", f.make_contract().pk)
    for count in (1, 2):
        double_click(boss, url, label="手数料", amount=220, taxable="on")
        assert OneOffCharge.objects.count() == count


def test_a_refused_form_can_be_sent_again(boss):
    invoice = f.make_invoice()
    url = admin_url(Receivable, "pay", invoice.pk)
    form = {
        "amount": 1000,
        "method": "other",
        "reference": boss.get(url).context["form"]["reference"].value(),
    }
    assert "future" in errors_of(boss.post(url, form | {"paid_on": "2098-01-01"}))["paid_on"]
    boss.post(url, form | {"paid_on": "2026-03-01"})
    assert outstanding(invoice) == 5968


def test_a_carried_over_balance_is_previewed_by_its_reference(boss, tmp_path):
    f.make_contract(code="K1")
    carry_over(tmp_path, "K1,A-1,2025-12-25,5000,", "K1,A-2,2026-01-25,300,")
    table = boss.get(admin_url(Receivable, "write_off", balance("A-1").pk)).context["panels"][-1]
    assert (table.title, table.rows[0]) == ("Payments and points", ("Open on A-1 (K1)", "5,000 yen", "0 yen"))


def test_a_void_is_shown_first_and_its_period_can_be_reopened(boss):
    february = f.make_invoice()
    pay(february)
    march = bill_march(february.contract)
    url = admin_url(Invoice, "void", february.pk)
    shown = preview(boss, url)
    assert shown[f"Open for March 2026 ({march.contract.code})"] == ("7,018 yen", "50 yen")
    assert shown["Points granted so far"] == ("26", "0")
    assert (Invoice.objects.count(), outstanding(march)) == (2, 7018)
    assert "reason" in errors_of(boss.post(url))
    double_click(boss, url, reason="請求誤り")
    assert (Invoice.objects.count(), outstanding(march)) == (3, 50)
    reopen = admin_url(Contract, "reopen", march.contract_id)
    assert reopen in boss.get(admin_url(Contract, "change", march.contract_id)).text
    double_click(boss, reopen, voided=VoidedPeriod.objects.get().pk, reason="やはり請求する")
    assert outstanding(f.invoice_of(march.contract)) == 6968
    assert "やはり請求する" in boss.get(admin_url(Contract, "change", march.contract_id)).text


def test_a_write_off_warns_of_a_debit_and_takes_only_the_amount_shown(boss):
    set_consignor()
    invoice = f.make_invoice(**ACCOUNT)
    ask()
    url = admin_url(Receivable, "write_off", invoice.pk)
    assert "6,968 yen is to be debited on 12 Mar 2026" in boss.get(url).text
    pay(invoice, 6528)
    stale = boss.post(url, {"shown": 6968, "kind": "bad_debt", "reason": "回収不能"})
    assert "has changed" in errors_of(stale)["__all__"]
    assert boss.get(url).context["form"]["kind"].value() == "bank_fee"
    double_click(boss, url, kind="bank_fee", reason="振込手数料")
    entry = LedgerEntry.objects.get(kind="bank_fee")
    assert (entry.amount, entry.note, entry.recorded_by) == (-440, "振込手数料", "boss")


def test_points_are_adjusted_once_and_reversed_once(boss):
    invoice = f.make_invoice()
    double_click(
        boss, admin_url(PointsEntry, "adjust", invoice.points_entry.pk), points="100", reason="お詫び"
    )
    double_click(boss, admin_url(PointsEntry, "reverse", PointsEntry.objects.latest("pk").pk), reason="誤り")
    assert [entry.points for entry in PointsEntry.objects.order_by("pk")] == [26, 100, -100]


def test_interest_billed_too_high_is_credited_once(boss):
    invoice = f.make_invoice()
    pay(invoice, on="2026-04-11")
    OneOffCharge.objects.update(amount=100)
    Receivable.objects.update(interest_difference=56)
    bill_march(invoice.contract)
    listed = boss.get(admin_url(Receivable, "changelist", standing="interest")).context["cl"].result_list
    assert [each.invoice for each in listed] == [invoice]
    double_click(boss, admin_url(Receivable, "credit_interest", invoice.pk))
    assert [charge.amount for charge in OneOffCharge.objects.all()] == [100, -56]


def test_what_is_open_can_be_downloaded_for_any_day(boss):
    pay(f.make_invoice(customer=f.make_customer(code="007")), on="2026-04-01")
    response = boss.post(admin_url(Receivable, "export"), {"as_of": "2026-03-31"})
    assert response.text.splitlines()[1:] == ["'007,202602-000001,2026-03-12,6968,19"]
