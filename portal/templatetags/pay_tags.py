"""Tags that tell a customer how to pay, and what became of what they paid."""

from typing import Any

from django import template
from django.utils import timezone

from billing.contracts.banks import lookup
from billing.invoicing.models import Invoice
from billing.receivables import paid_over as money
from portal.customer.paying import number_to_quote, ways_to_pay

register = template.Library()
register.filter(lookup.masked_account)
register.filter(number_to_quote)


@register.inclusion_tag("components/how_to_pay.html")
def how_to_pay(invoice: Invoice) -> dict[str, Any]:
    """How to pay what is open on an invoice that was fetched through `with_payment_status`, if anything."""
    return {"way": next(iter(ways_to_pay([invoice], timezone.localdate())), None)}


@register.inclusion_tag("components/paid_over.html")
def paid_over(invoice: Invoice) -> dict[str, Any]:
    return {"over": money.paid_over(invoice)}
