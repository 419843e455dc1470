"""The final bill here is for 6,968 yen. Paid 30 days late, it bears 44 yen of interest."""

import json

import pytest

from billing.invoicing.models import Invoice, OneOffCharge
from billing.invoicing.pricing.drafts import draft_invoice
from billing.invoicing.pricing.inputs import load_inputs
from billing.receivables.ledger import credit_of
from billing.receivables.payments import reverse_entry
from billing.statements.pdf.document import statement_html
from billing.workflows import tasks
from billing.workflows.corrections import rebill
from billing.workflows.issuing import issue
from billing.workflows.post_final import bill_post_final_charges
from common.errors import Refusal
from portal.staff.core.components import admin_url
from tariffs.book import TariffBook
from tests.support import factories as f
from tests.support.money import TODAY, correct, outstanding, pay

pytestmark = pytest.mark.usefixtures("books")
APRIL = f.day("2026-04-13")


@pytest.fixture
def final(books):
    invoice = f.make_invoice(end="2026-02-10")
    pay(invoice, on="2026-04-11")
    return invoice


def test_interest_after_the_final_bill_is_billed_alone_and_once(final):
    (invoice,) = bill_post_final_charges(today=APRIL)
    assert (invoice.number, invoice.due_on) == ("202604-000001", f.day("2026-04-27"))
    assert (invoice.total, invoice.tax, invoice.amount_due, invoice.points) == (0, 0, 44, 0)
    assert bill_post_final_charges(today=APRIL) == []
    assert json.loads(f.command("export_invoices", "--month", "2026-04"))["amount_due"] == 44
    pay(invoice, on="2026-11-01")
    assert not OneOffCharge.objects.filter(invoice=None).exists()


def test_the_daily_run_bills_and_mails_it(final, mailoutbox):
    tasks.bill_due()
    assert Invoice.objects.get(kind="one_offs").amount_due == 44
    assert "ご契約終了後の精算" in mailoutbox[-1].subject
    assert "kWh" not in mailoutbox[-1].body


def test_the_bill_command_bills_it_in_a_later_month_that_has_begun(final, mailoutbox):
    for month in ("2026-02", "2098-01"):
        assert "final bill" not in f.command("bill", "--month", month, "--no-send")
    assert "invoices after a final bill: 1" in f.command("bill", "--month", "2026-04", "--dry-run")
    assert Invoice.objects.count() == 1
    assert "invoices after a final bill: 1" in f.command("bill", "--month", "2026-04")
    assert "ご契約終了後の精算" in mailoutbox[-1].subject
    assert "final bill" not in f.command("bill", "--month", "2026-04")
    assert json.loads(f.command("export_invoices", "--month", "2026-04"))["amount_due"] == 44


def test_interest_taken_back_while_a_run_prices_it_is_not_billed():
    first = f.make_invoice()
    pay(first, on="2026-04-11")
    f.add_total(first.contract, start="2026-02-10", end="2026-03-10")
    march = f.day("2026-03-01")
    (inputs,) = load_inputs([first.contract], march, march)
    draft = draft_invoice(TariffBook(), inputs, inputs.calendar.period(march))
    reverse_entry(original=first.ledger.get(kind="payment"), reason="誤入力", today=TODAY)
    with pytest.raises(Refusal, match="changed while it was being billed"):
        issue(drafts=[draft], today=APRIL, send=False)
    f.run_bills("2026-03")
    second = f.invoice_of(first.contract, "2026-03")
    assert (second.number, second.amount_due) == ("202603-000001", 7018)


def test_charges_wait_for_a_bill_still_to_come():
    for end in (None, "2026-03-10"):
        pay(f.make_invoice(end=end), on="2026-04-11")
    assert bill_post_final_charges(today=APRIL) == []


def test_a_taxed_charge_shows_on_every_face(final, client, admin_client):
    OneOffCharge.objects.create(contract=final.contract, label="再発行手数料", amount=1100)
    (invoice,) = bill_post_final_charges(today=APRIL)
    assert (invoice.total, invoice.tax, invoice.amount_due) == (1100, 100, 1144)
    client.force_login(invoice.customer.user)
    staff_page = admin_client.get(admin_url(invoice, "change", invoice.pk)).text
    customers = [statement_html(invoice), client.get(f"/invoices/{invoice.number}/").text]
    for page in (*customers, staff_page):
        assert "再発行手数料" in page
        assert "1,144" in page
    assert not any("発電促進賦課金" in page for page in customers)


def test_interest_taken_back_pays_toward_the_reopened_bill(final):
    pay(*bill_post_final_charges(today=APRIL), on="2026-04-20")
    reverse_entry(original=final.ledger.get(kind="payment"), reason="誤入力", today=TODAY)
    (invoice,) = bill_post_final_charges(today=TODAY)
    assert (invoice.amount_due, outstanding(final), credit_of(final.customer_id)) == (-44, 6968 - 44, 0)


def test_the_final_bill_can_still_be_corrected_but_not_the_charges(final):
    (invoice,) = bill_post_final_charges(today=APRIL)
    assert correct(final, 200, on="2026-04-14").kwh == 200
    with pytest.raises(Refusal, match="only one-off charges"):
        rebill(invoice=invoice, reason="訂正", today=TODAY)
