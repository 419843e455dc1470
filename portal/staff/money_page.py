"""Pages that move a customer's money. Each shows what it would do by doing it, and rolling that back."""

from collections.abc import Callable
from functools import partial
from typing import Any

from django import forms
from django.db import transaction
from django.db.models import Sum
from django.utils.translation import gettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from billing.contracts.values import parse_line
from billing.invoicing.models import OneOffCharge
from billing.receivables import points
from billing.receivables.ledger import credit_of
from billing.receivables.models import Debit, Receivable
from billing.statements.formats import long_date, yen
from common.errors import Refusal
from common.values import parse_int, parse_text
from portal.staff.components import Alert, Panel, Table, admin_url, month_text
from portal.staff.forms import ParsedField

CREDIT = pgettext_lazy("ledger", "Credit held (yen)")
# Stands in for the reason, which the clerk has yet to give.
NO_REASON_YET = "–"


def amount_field() -> forms.Field:
    return ParsedField(partial(parse_int, unit="円", minimum=1), label=_("amount (yen)"))


def note_field() -> forms.Field:
    return ParsedField(parse_text, empty_value="", required=False, label=pgettext_lazy("ledger", "note"))


def reason_field(label: StrOrPromise = "", **options: Any) -> forms.Field:
    return ParsedField(partial(parse_line, max_length=200), label=label or _("reason"), **options)


def rehearsal(customer_id: int, action: Callable[[], object]) -> list[Panel]:
    """What the action would change in the customer's invoices, credit, next bill and points."""
    try:
        with transaction.atomic():
            owed, others = _owed(customer_id), _other_figures(customer_id)
            action()
            owed_after, others_after = _owed(customer_id), _other_figures(customer_id)
            transaction.set_rollback(True)
    except Refusal as refusal:
        return [Alert(str(refusal), "danger")]
    rows: list[tuple[object, ...]] = [
        (label, yen(owed.get(label, 0)), yen(owed_after.get(label, 0)))
        for label in owed | owed_after
        if owed.get(label) != owed_after.get(label)
    ]
    rows += [
        (label, old, others_after[label])
        for place, (label, old) in enumerate(others.items())
        if place < 2 or old != others_after[label]
    ]
    return [
        Table(_("Payments and points"), [_("Rule"), _("As it stands"), _("Afterwards")], rows, figures=[1, 2])
    ]


def debit_warnings(receivable: Receivable) -> list[Panel]:
    """A debit that the bank already has is taken, whatever becomes of its invoice."""
    awaited = Debit.objects.filter(
        invoice__in=receivable.invoice.with_those_replaced(), status=Debit.Status.AWAITING
    )
    text = gettext("{amount} is to be debited on {day}. To stop that, pull the debit from its request.")
    return [
        Alert(
            text.format(amount=yen(debit.amount), day=long_date(debit.request.debit_on)),
            "warning",
            url=admin_url(debit, "change", debit.pk),
        )
        for debit in awaited.select_related("request")
    ]


def _owed(customer_id: int) -> dict[str, int]:
    """By contract and month, which a replacement shares with the invoice that it corrects."""
    unpaid = Receivable.objects.unpaid().filter(invoice__customer=customer_id)
    rows = unpaid.values_list("invoice__bill_month", "invoice__contract__code").annotate(Sum("outstanding"))
    text = gettext("Open for {month} ({contract})")
    return {text.format(month=month_text(month), contract=code): owed for month, code, owed in sorted(rows)}


def _other_figures(customer_id: int) -> dict[StrOrPromise, str]:
    waiting = OneOffCharge.objects.filter(contract__customer=customer_id, invoice=None)
    granted = points.granted().filter(invoice__customer=customer_id)
    return {
        _("Left to pay"): yen(sum(_owed(customer_id).values())),
        _("The customer's credit"): yen(credit_of(customer_id)),
        _("One-off amounts to bill"): yen(waiting.aggregate(sum=Sum("amount", default=0))["sum"]),
        _("Points granted so far"): f"{granted.aggregate(sum=Sum('points', default=0))['sum']:,}",
    }
