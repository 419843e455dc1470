"""`{% payment_state invoice %}` and `{{ contract.nanaco|masked:"nanaco" }}`."""

from typing import Any

from django import template
from django.utils import timezone

from billing.contracts import masking
from billing.invoicing.models import Invoice

register = template.Library()


@register.filter
def masked(number: str, field: str) -> str:
    return masking.masked(field, number)


@register.inclusion_tag("components/payment_state.html")
def payment_state(invoice: Invoice) -> dict[str, Any]:
    """A badge for an invoice in force. In a list, fetch the invoices with their `receivable`."""
    receivable = getattr(invoice, "receivable", None) if invoice.status == Invoice.Status.ISSUED else None
    return {"invoice": invoice, "receivable": receivable, "today": timezone.localdate()}
