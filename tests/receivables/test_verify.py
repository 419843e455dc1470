import pytest
from django.core.files.storage import default_storage
from django.core.management import CommandError
from django.db.models import F, Value
from django.db.models.functions import Replace

from billing.invoicing.models import Invoice, InvoiceCounter
from billing.receivables.models import LedgerEntry, PointsEntry, Receivable
from billing.receivables.verification import find_faults
from billing.statements.models import Statement
from billing.statements.pdfs import statement_pdf
from tariffs.models import FuelPrices
from tests import factories as f

pytestmark = pytest.mark.django_db


def post(invoice, /, **entry):
    LedgerEntry.objects.create(customer=invoice.customer, day=invoice.issued_on, amount=1, **entry)


def lose_pdf(invoice):
    statement_pdf(invoice)
    default_storage.delete(invoice.statement_file.name)


def edit(field, old, new):
    Invoice.objects.update(**{field: Replace(field, Value(old), Value(new))})


DAMAGE = {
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


def test_later_changes_to_indices_are_no_fault():
    statement_pdf(f.make_invoice())
    FuelPrices.objects.update(crude=1)
    assert f.command("verify") == "invoices checked: 1\nfaults: 0\n"
