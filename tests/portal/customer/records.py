"""Sample logins and invoice histories for tests of pages."""

from datetime import date

from billing.invoicing.models import Invoice
from billing.receivables.models import Receivable
from common.months import add_months
from tests.support.factories import HV_RATES, add_fuel_prices, add_total, invoice_of, make_contract, run_bills

PASSWORD = "a sample passphrase"


def give_password(user):
    user.set_password(PASSWORD)
    user.save()
    return user


def copy_invoice(invoice, **changes):
    copy = Invoice.objects.get(pk=invoice.pk)
    copy.pk, copy._state.adding = None, True
    for name, value in changes.items():
        setattr(copy, name, value)
    copy.save()
    return copy


def add_earlier_months(invoice, count):
    for back in range(1, count + 1):
        month = add_months(invoice.bill_month, -back)
        number = f"{month:%Y%m}-{invoice.pk:06}"
        copy_invoice(invoice, number=number, bill_month=month, start=add_months(month, -1), end=month)


def correct(invoice, reason="The meter was misread"):
    """Returns the cancellation and the replacement."""
    Invoice.objects.filter(pk=invoice.pk).update(status=Invoice.Status.CANCELLED)
    reversed_figures = {
        name: -getattr(invoice, name) for name in ("kwh", "total", "tax", "points", "amount_due")
    }
    cancellation = copy_invoice(
        invoice,
        number=f"{invoice.number}C",
        status=Invoice.Status.CANCELLATION,
        cancels=invoice,
        replaces=None,
        reason=reason,
        **reversed_figures,
    )
    replacement = copy_invoice(
        invoice, number=f"{invoice.number}R", status=Invoice.Status.ISSUED, reason=reason, replaces=invoice
    )
    Receivable.objects.filter(invoice=invoice).update(invoice=replacement)
    return cancellation, replacement


def make_high_voltage_invoice(**fields):
    contract = make_contract("milife-hv-business", rates=HV_RATES, start_kind="move_in", **fields)
    add_fuel_prices("2026-02")
    add_total(contract, 320_000, peak_kw=480, power_factor=98)
    run_bills()
    return invoice_of(contract)


def make_invoice_in_parts(**fields):
    """30 A, and 40 A from 25 January."""
    contract = make_contract(**fields)
    contract.conditions.create(
        effective_from=date(2026, 1, 25), plan=contract.conditions.get().plan, amperes=40
    )
    add_total(contract)
    run_bills()
    return invoice_of(contract)
