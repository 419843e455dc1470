"""Changes to what contract C1's bill rests on, for a process of its own to make while a run goes on."""

import os
from datetime import date
from pathlib import Path
from unittest import mock

from django.contrib import admin
from django.db import transaction
from django.utils import timezone

from billing.contracts.audit import Audit
from billing.contracts.locking import lock_contracts, lock_customers
from billing.contracts.models import Contract
from billing.metering.models import PeriodTotal
from billing.previews.indices import change_indices
from billing.workflows.lifecycle.moves import move_out
from billing.workflows.lifecycle.readings import add_reading_date
from billing.workflows.voids import void_invoice
from common.errors import Refusal
from portal.staff.receivables.actions import BillPostFinalCharges
from tariffs.models import Levy
from tests.faults.hooks import pause_once
from tests.support import factories as f

FOLDER = Path(os.environ["HOOKS_DIR"])


def make(name):
    """Make the change in one transaction, which can be paused at `changed`, before its commit."""
    try:
        with transaction.atomic():
            globals()[name](Contract.objects.get(code="C1"))
            pause_once(FOLDER / "changed")
    except Refusal as refusal:
        print(f"refused: {refusal.template}")


def usage_import(contract):
    rows = f"supply_point,start,end,kwh\n{contract.supply_point},2026-01-10,2026-02-10,200\n"
    f.command("import_usage", _file(rows))


def total_deleted(contract):
    request = mock.Mock(**{"user.get_username.return_value": "sample"})
    admin.site.get_model_admin(PeriodTotal).delete_model(request, contract.supply_point.totals.get())


def agreement(contract):
    f.agree_usage(contract, 200)


def levy(contract):
    change_indices(change=lambda: Levy.objects.update(yen_per_kwh=1), now=timezone.now())


def contract_import(contract):
    f.command("import_contracts", _file("contract_id,end\nC1,2026-02-05\n"))


def earlier_move_out(contract):
    move_out(contract=contract, end=date(2026, 2, 5), act=_act())


def reading_date(contract):
    add_reading_date(supply_point=contract.supply_point, day=date(2026, 2, 8), act=_act())


def interest(contract):
    """As a payment does: with only the customer locked, it alters one one-off and adds another."""
    lock_customers([contract.customer_id])
    pause_once(FOLDER / "customer_locked")
    contract.one_offs.update(amount=40)
    contract.one_offs.create(label="見本", amount=5, taxable=False)


def leftovers(contract):
    BillPostFinalCharges().perform(None)


def second_voided(contract):
    second = Contract.objects.get(code="C2")
    lock_contracts([second.pk])
    pause_once(FOLDER / "customer_locked")
    void_invoice(invoice=second.invoices.get(), act=_act(), send=False)


def two_ended_with_fees(contract):
    for each in Contract.objects.filter(code__in=["C1", "C2"]):
        Contract.objects.filter(pk=each.pk).update(end=each.invoices.get().end)
        fee(each)


def fee(contract):
    contract.one_offs.create(label="見本", amount=100, taxable=False)


def _act():
    return Audit(by="sample", at=timezone.now(), reason="Sample")


def _file(text):
    path = FOLDER / "change.csv"
    path.write_text(text)
    return str(path)
