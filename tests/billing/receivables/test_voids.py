"""February is 6,968 yen and 26 points, and March 7,018."""

import json

import pytest
from django.core.management import CommandError
from django.utils import timezone

from billing.contracts.audit import Audit
from billing.invoicing.models import Hold, Invoice, OneOffCharge, VoidedPeriod
from billing.metering.models import PeriodTotal
from billing.receivables.ledger import credit_of
from billing.receivables.payments import refund
from billing.statements.pdf.document import statement_html
from billing.workflows.post_final import bill_post_final_charges
from billing.workflows.voids import reopen_period
from common.errors import Refusal
from tests.support import factories as f
from tests.support.bank import ask
from tests.support.money import (
    ACCOUNT,
    TODAY,
    bill_march,
    interest_of,
    outstanding,
    pay,
    points_entries,
    reverse,
    set_consignor,
    void,
)

pytestmark = pytest.mark.usefixtures("books")


def void_command(number, reason="他システムで請求済み"):
    return f.command("void", "--invoice", number, "--reason", reason)


def reopen():
    return reopen_period(
        voided=VoidedPeriod.objects.get(), act=Audit(by="clerk", at=timezone.now(), reason="再開")
    )


def test_a_void_is_a_numbered_cancellation_that_no_run_replaces(mailoutbox):
    invoice = f.make_invoice()
    f.command("deliver")
    assert void_command(invoice.number).startswith("cancelled: 202602-000001\ncancellation: 202602-000002\n")
    assert "他システムで請求済み" in mailoutbox[-1].body
    f.command("bill", "--month", "2026-02")
    f.command("bill", "--due")
    exported = map(json.loads, f.command("export_invoices", "--month", "2026-02").splitlines())
    assert [(each["status"], each["total"]) for each in exported] == [
        ("cancelled", 6968),
        ("cancellation", -6968),
    ]
    assert (outstanding(invoice), points_entries(), len(mailoutbox)) == (0, [(26, "void")], 2)
    assert invoice.contract.events.get().reason == "他システムで請求済み"


def test_nothing_is_mailed_about_an_invoice_that_the_customer_never_saw(mailoutbox):
    void_command(f.make_invoice().number)
    f.command("deliver")
    assert mailoutbox == []


def test_what_cannot_be_voided():
    invoice = f.make_invoice()
    with pytest.raises(CommandError, match="needs a reason"):
        void_command(invoice.number, "")
    cancellation = void(invoice)
    for number in (invoice.number, cancellation.number):
        with pytest.raises(CommandError, match="not in force"):
            void_command(number)
    assert Invoice.objects.count() == 2


def test_what_was_paid_is_allocated_afresh_and_its_points_and_interest_go():
    february = f.make_invoice()
    pay(february, on="2026-04-11")
    march = bill_march(february.contract)
    void(february)
    assert (outstanding(march), credit_of(february.customer_id)) == (7018 + 44 - 6968, 0)
    assert (points_entries(), interest_of(february)) == (
        [(26, "granted"), (27, "pending"), (-26, "granted")],
        0,
    )


def test_a_payment_that_names_a_voided_invoice_goes_to_the_open_ones():
    february = f.make_invoice()
    march = bill_march(february.contract)
    void(february, on="2026-04-02")
    pay(february, 6968, "2026-04-03")
    assert (outstanding(february), outstanding(march)) == (0, 50)


def test_its_one_offs_go_on_the_invoice_that_reopens_the_period():
    contract = f.make_contract()
    contract.one_offs.create(label="手数料", amount=220)
    f.add_total(contract)
    f.run_bills()
    pay(f.invoice_of(contract))
    void(f.invoice_of(contract))
    new = reopen()
    assert (new.total, new.left_at_issue, outstanding(new)) == (6968 + 220, 0, 0)
    assert [event.kind for event in contract.events.all()] == ["void", "reopened"]


def test_a_reopened_period_that_cannot_be_priced_is_held():
    void(f.make_invoice())
    PeriodTotal.objects.all().delete()
    assert reopen() == Hold.objects.get(reason="usage")


def test_the_one_offs_of_a_voided_final_bill_are_billed_alone():
    contract = f.make_contract(end="2026-02-10")
    contract.one_offs.create(label="手数料", amount=220)
    f.add_total(contract)
    f.run_bills()
    void(f.invoice_of(contract))
    assert [invoice.total for invoice in bill_post_final_charges(today=TODAY)] == [220]


def test_voiding_an_invoice_of_one_offs_drops_them_for_good():
    final = f.make_invoice(end="2026-02-10")
    pay(final, on="2026-04-11")
    void(*bill_post_final_charges(today=f.day("2026-04-13")))
    assert (bill_post_final_charges(today=TODAY), OneOffCharge.objects.count()) == ([], 0)


def test_refunded_money_that_bounces_is_owed_even_on_a_voided_invoice():
    invoice = f.make_invoice()
    payment = pay(invoice)
    void(invoice)
    refund(customer=invoice.customer, amount=6968, refunded_on=TODAY, today=TODAY)
    reverse(payment)
    assert f"{invoice.number},2026-03-12,6968," in f.command("export_receivables")
    pay(invoice, on=TODAY)
    assert (outstanding(invoice), credit_of(invoice.customer_id), interest_of(invoice)) == (0, 0, 0)


def test_voiding_a_negative_invoice_takes_its_credit_back():
    contract = f.make_contract()
    contract.one_offs.create(label="お詫び", amount=-8000, taxable=False)
    f.add_total(contract)
    f.run_bills()
    march = bill_march(contract)
    assert outstanding(march) == 7018 - 1032
    void(f.invoice_of(contract))
    assert (outstanding(march), credit_of(contract.customer_id)) == (7018, 0)


@pytest.mark.parametrize("latest_first", [False, True])
def test_freed_money_counts_from_its_own_day_whatever_the_order_of_the_voids(latest_first):
    unpaid = f.make_invoice()
    february = f.make_invoice(customer=unpaid.customer)
    march = bill_march(february.contract)
    pay(february, on="2026-04-11")
    pay(march, on="2026-05-11")
    for invoice in (march, february) if latest_first else (february, march):
        void(invoice)
    assert (interest_of(unpaid), credit_of(unpaid.customer_id)) == (44, 7018)


def test_what_a_voided_credit_had_settled_bears_no_interest():
    final = f.make_invoice(end="2026-02-10")
    final.contract.one_offs.create(label="値引き", amount=-4300)
    (credit,) = bill_post_final_charges(today=f.day("2026-03-02"))
    pay(final, on="2026-03-12")
    void(credit, on="2026-06-01")
    pay(final, 4300, "2026-06-10")
    assert (outstanding(final), interest_of(final)) == (0, 0)
    assert "未払い金額に戻りますので、お支払いください" in statement_html(Invoice.objects.get(cancels=credit))


def test_a_period_is_not_reopened_while_the_bank_has_its_debit():
    set_consignor()
    invoice = f.make_invoice(**ACCOUNT)
    ask()
    void(invoice)
    with pytest.raises(Refusal, match="awaits its result"):
        reopen()
    assert VoidedPeriod.objects.exists()
