import pytest
from django.core.files.storage import default_storage
from django.core.management import CommandError
from django.db.models import F, Value
from django.db.models.functions import Replace
from django.utils import timezone

from billing.invoicing.models import Invoice, InvoiceCounter, OneOffCharge
from billing.metering.models import PeriodTotal
from billing.previews.indices import change_indices
from billing.receivables.models import LedgerEntry, PointsEntry, Receivable
from billing.statements.models import Statement
from billing.statements.pdf.storage import statement_pdf
from billing.workflows.verify.checks import find_faults
from tariffs.models import FuelPrices
from tests.support import factories as f
from tests.support.money import bill_march, pay

pytestmark = pytest.mark.django_db


def post(invoice, /, **entry):
    LedgerEntry.objects.create(customer=invoice.customer, day=invoice.issued_on, amount=1, **entry)


def lose_pdf(invoice):
    statement_pdf(invoice)
    default_storage.delete(invoice.statement_file.name)


def edit(field, old, new):
    Invoice.objects.update(**{field: Replace(field, Value(old), Value(new))})


def post_past_the_rule(invoice, *, paid=0, moved=0, outstanding):
    """A payment, and a move from the invoice to credit, that add up but were never allocated."""
    details = {"customer": invoice.customer, "day": invoice.issued_on}
    if paid:
        LedgerEntry.objects.create(invoice=invoice, kind="payment", amount=-paid, **details)
    LedgerEntry.objects.create(invoice=invoice, kind="transfer", amount=moved, **details)
    LedgerEntry.objects.create(kind="transfer", amount=-moved, **details)
    Receivable.objects.filter(invoice=invoice).update(outstanding=outstanding)


def pay_the_wrong_invoice(invoice):
    march = bill_march(invoice.contract)
    post_past_the_rule(invoice, paid=100, moved=100, outstanding=6968)
    post_past_the_rule(march, moved=-100, outstanding=6918)


def overcharge_interest(invoice):
    pay(invoice, on="2026-04-11")
    OneOffCharge.objects.update(amount=45)


def withhold_points(invoice):
    pay(invoice)
    PointsEntry.objects.update(status="pending")


DAMAGE = {
    "balance is 6,968 yen, but 6,000 is open": lambda invoice: Receivable.objects.update(outstanding=6000),
    "968 yen is owed that no invoice asks for": lambda invoice: post_past_the_rule(
        invoice, moved=-968, outstanding=6000
    ),
    "500 yen is held as credit while 6,968": lambda invoice: post_past_the_rule(
        invoice, paid=500, moved=500, outstanding=6968
    ),
    "not allocated by the rule": pay_the_wrong_invoice,
    "interest comes to 44 yen, but 45": overcharge_interest,
    "points do not follow": withhold_points,
    "It is not flagged": lambda invoice: PeriodTotal.objects.update(kwh=200),
    "total is 6969, but its working gives 6968": lambda invoice: Invoice.objects.update(total=F("total") + 1),
    "gives a different bill": lambda invoice: edit("bill_json", "20.93", "20.94"),
    "cannot be read or priced": lambda invoice: edit("request_json", "parts", "pants"),
    "exactly if it is cancelled": lambda invoice: Invoice.objects.update(status="cancelled"),
    "numbers have a gap": lambda invoice: InvoiceCounter.objects.update(last=2),
    "points entry differs": lambda invoice: PointsEntry.objects.update(points=27),
    "must have a points entry": lambda invoice: PointsEntry.objects.all().delete(),
    "do not follow its payment": lambda invoice: PointsEntry.objects.update(status="granted"),
    "still to pay differs": lambda invoice: Receivable.objects.update(outstanding=1),
    "does not carry its amount": lambda invoice: post(invoice, invoice=invoice, kind="invoice"),
    "credit does not add up": lambda invoice: post(invoice, kind="transfer"),
    "not queued for delivery": lambda invoice: Statement.objects.all().delete(),
    "PDF is missing": lose_pdf,
}


@pytest.mark.parametrize("cause", DAMAGE)
def test_damage_is_found(cause):
    DAMAGE[cause](f.make_invoice())
    assert any(cause in fault.cause for fault in find_faults())
    with pytest.raises(CommandError):
        f.command("verify")


def test_a_later_change_to_an_index_is_no_fault_as_it_flags_the_invoice(as_if_committed):
    statement_pdf(f.make_invoice())
    change_indices(change=lambda: FuelPrices.objects.update(crude=1), now=timezone.now())
    assert f.command("verify") == "invoices checked: 1\nfaults: 0\n"
