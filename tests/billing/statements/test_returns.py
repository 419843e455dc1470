"""Invoices that a taxable credit takes below zero, on every face."""

import json
from dataclasses import replace

import pytest
from django.utils import timezone

from billing.contracts.audit import Audit
from billing.invoicing import snapshot
from billing.invoicing.models import Invoice
from billing.receivables.ledger import credit_of
from billing.statements.pdf.document import statement_html
from billing.workflows.corrections import preview_correction, rebill
from billing.workflows.lifecycle.one_offs import add_one_off
from billing.workflows.post_final import bill_post_final_charges
from billing.workflows.verify.checks import find_faults
from common.errors import Refusal
from portal.staff.core.components import admin_url
from tests.billing.statements.samples import repriced
from tests.portal.api.conftest import customer_client
from tests.support import factories as f
from tests.support.money import TODAY, bill_march, pay

pytestmark = [pytest.mark.django_db, pytest.mark.usefixtures("quick_pdfs")]

FEBRUARY, MARCH = "2026年1月10日～2026年2月9日", "2026年2月10日～2026年3月9日"


def after_a_final_bill():
    final = f.make_invoice(end="2026-02-10")
    pay(final)
    final.contract.one_offs.create(label="見本の値引き", amount=-4300)
    (invoice,) = bill_post_final_charges(today=f.day("2026-04-13"))
    return invoice


def on_a_period(**fields):
    first = f.make_invoice()
    pay(first)
    first.contract.one_offs.create(label="見本の値引き", amount=-7018 - 4300, **fields)
    return bill_march(first.contract)


def for_an_earlier_period():
    return on_a_period(supply_start=f.day("2026-01-10"), supply_end=f.day("2026-02-10"))


@pytest.mark.parametrize(
    ("make", "period"),
    [(after_a_final_bill, FEBRUARY), (on_a_period, MARCH), (for_an_earlier_period, FEBRUARY)],
)
def test_a_negative_invoice_is_a_qualified_return_invoice(make, period, client, admin_client, mailoutbox):
    f.make_issuer()
    invoice = make()
    assert (invoice.total, invoice.tax, invoice.amount_due, invoice.points) == (-4300, -390, -4300, 0)
    assert credit_of(invoice.customer_id) == 4300
    f.command("deliver")
    mail = mailoutbox[-1]
    assert "適格返還請求書" in mail.subject
    client.force_login(invoice.customer.user)
    portal, pdf = client.get(f"/invoices/{invoice.number}/").text, statement_html(invoice)
    for text in (pdf, portal, mail.body, mail.alternatives[0][0]):
        assert "返還額（10%対象・税込）" in text and "-4,300円、うち消費税等相当額 -390円" in text
        assert f"対象：{period}" in text
        assert "消費税の対象外" not in text and "お支払いの確認後に付与" not in text
    assert all("適格返還請求書" in text and "T0000000000000" in text for text in (pdf, portal))
    assert "-390円" in admin_client.get(admin_url(invoice, "change", invoice.pk)).text
    exported = json.loads(f.command("export_invoices", "--month", f"{invoice.bill_month:%Y-%m}"))
    for answer in (
        exported,
        customer_client(invoice.customer).get(f"/api/v1/invoices/{invoice.number}").json(),
    ):
        assert (answer["total"], answer["tax"], answer["amount_due"]) == (-4300, -390, -4300)
    assert not list(find_faults())


def test_a_credit_outside_tax_makes_no_return_but_names_its_period():
    invoice = on_a_period(taxable=False, supply_start=f.day("2026-01-10"), supply_end=f.day("2026-02-10"))
    assert (invoice.total, invoice.tax, invoice.amount_due) == (7018, 638, -4300)
    page = statement_html(invoice)
    assert FEBRUARY in page and "適格返還請求書" not in page


def test_the_change_from_the_month_before_is_explained(client):
    invoice = on_a_period()
    client.force_login(invoice.customer.user)
    page = client.get(f"/invoices/{invoice.number}/change/").text
    assert "−11,268円" in page and "−11,318円" in page


def test_the_cancellation_of_a_return_is_not_one():
    invoice = on_a_period()
    replacement = rebill(invoice=invoice, reason="宛名の訂正", today=TODAY, even_if_same=True)
    cancellation = Invoice.objects.get(cancels=invoice)
    assert (cancellation.total, cancellation.tax) == (4300, 390)
    assert "適格返還請求書" not in statement_html(cancellation)
    assert "適格返還請求書（訂正）" in statement_html(replacement)


def test_the_new_rule_alone_is_no_reason_to_correct_an_old_invoice():
    invoice = on_a_period()
    old = repriced(invoice, credit_keeps_tax=False)
    old.request_json = snapshot.write(replace(invoice.request, credit_keeps_tax=False))
    old.save()
    old = Invoice.objects.get(pk=invoice.pk)
    assert (old.total, old.amount_due) == (1034, -4300)
    assert not list(find_faults())
    assert not preview_correction(old).changes_anything
    assert rebill(invoice=old, reason="消費税の訂正", today=TODAY, even_if_same=True).tax == -390


def test_a_clerk_chooses_the_invoice_that_a_credit_concerns(admin_client):
    february, other = f.make_invoice(), f.make_invoice()
    contract = february.contract
    url, values = (
        admin_url(contract, "one_off", contract.pk),
        {"label": "見本", "amount": "-9000", "taxable": "on"},
    )
    page = admin_client.get(url).text
    assert february.number in page and other.number not in page
    assert admin_client.post(url, values | {"concerns": other.pk}).status_code == 200
    assert admin_client.post(url, values | {"concerns": february.pk}).status_code == 302
    charge = contract.one_offs.get()
    assert FEBRUARY in admin_client.get(admin_url(charge, "change", charge.pk)).text
    assert february.number in str(contract.events.get(kind="one_off").changes)
    assert f"対象：{FEBRUARY}" in statement_html(bill_march(contract))


def test_a_credit_cannot_concern_another_contracts_invoice():
    act = Audit(by="clerk", at=timezone.now())
    with pytest.raises(Refusal, match="invoice of this contract"):
        add_one_off(contract=f.make_contract(), label="見本", amount=-1, act=act, concerns=f.make_invoice())
