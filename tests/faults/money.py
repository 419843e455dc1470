"""Movements of the money of contract C1's customer, for a process of its own to make."""

import os

from django.contrib.auth.models import User
from django.db import transaction
from django.test import Client
from django.utils import timezone

from billing.contracts.models import SupplyPoint
from billing.invoicing.models import Invoice
from billing.receivables import payments
from billing.receivables.ledger import Kind, entry
from billing.receivables.models import Receivable
from common.errors import Refusal
from portal.staff.core.components import admin_url
from tests.faults.changes import FOLDER
from tests.faults.hooks import pause_once
from tests.support import factories as f

FORM_KEY = "00000000-0000-4000-8000-000000000001"


def move(name, yen):
    """Move it in one transaction, which can be paused at `moved`, before its commit."""
    try:
        with transaction.atomic():
            globals()[name](Invoice.objects.get(contract__code="C1"), yen)
            pause_once(FOLDER / "moved")
    except Refusal as refusal:
        print(f"refused: {refusal.template}")


def pay(invoice, yen):
    """As an import does, which has locked nothing before."""
    today = timezone.localdate()
    payments.record_payments(payments=[entry(invoice, Kind.PAYMENT, -yen, today)], today=today)


def overpay(invoice, yen):
    """Leave so much credit, and a second contract with 6,968 yen still to bill."""
    pay(invoice, invoice.amount_due + yen)
    point = SupplyPoint.objects.create(number=invoice.contract.supply_point.number[:2] + "8" * 20)
    f.add_total(f.make_contract(code="C5", customer=invoice.customer, supply_point=point))


def refund(invoice, yen):
    today = timezone.localdate()
    payments.refund(customer=invoice.customer, amount=yen, refunded_on=today, today=today)


def send_form(invoice, yen):
    """Always the same rendering. Each process has its own user, or signing in would make them take turns."""
    client = Client(headers={"host": "localhost"})
    client.force_login(User.objects.create_superuser(f"clerk{os.getpid()}"))
    form = {"amount": yen, "paid_on": timezone.localdate(), "method": "other", "reference": FORM_KEY}
    assert client.post(admin_url(Receivable, "pay", invoice.pk), form).status_code == 302
