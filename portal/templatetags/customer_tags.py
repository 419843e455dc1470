"""Tags for the customer's pages. Not context processors, so that the admin does not pay for their queries."""

from typing import Any

from django import template
from django.conf import settings
from django.utils import timezone
from django.utils.html import avoid_wrapping
from django.utils.translation import gettext

from billing.invoicing.models import Invoice, Issuer
from billing.receivables.status import PaymentStatus, PaymentSummary, payment_summary
from common import formats
from tariffs.samples import is_demo_database
from tariffs.wording import charges_on_top
from tariffs.wording.words import size_name

register = template.Library()
register.filter(size_name)
register.filter(charges_on_top)


@register.filter
def masked(number: str, field: str) -> str:
    return formats.masked(field, number)


@register.filter
def unbroken(quantity: str) -> str:
    """Keeps a figure on the same line as its unit."""
    return avoid_wrapping(quantity)


@register.filter
def bill_name(invoice: Invoice) -> str:
    """What a list calls an invoice: its bill month, unless it is an opening balance."""
    return invoice.get_kind_display() if invoice.is_opening else formats.long_month(invoice.bill_month)


@register.filter
def bill_title(invoice: Invoice) -> str:
    name = bill_name(invoice)
    return name if invoice.is_opening else gettext("Bill for %(month)s") % {"month": name}


@register.filter
def against_last_month(invoice: Any) -> str:
    """The signed change in yen of a period's invoice that was fetched through `with_last_month`."""
    if invoice.kind != Invoice.Kind.PERIOD or invoice.last_month_due is None:
        return ""
    return formats.signed_yen(invoice.amount_due - invoice.last_month_due)


@register.filter
def card_tone(payment: PaymentSummary | None) -> str:
    """The classes of a bill's card: filled while something is to pay, and red once that is late."""
    if not (payment and payment.outstanding):
        return ""
    is_late = payment.state in (PaymentStatus.OVERDUE, PaymentStatus.DEBIT_FAILED)
    return "card-accent card-late" if is_late else "card-accent"


@register.simple_tag
def payment_of(invoice: Invoice) -> PaymentSummary | None:
    return payment_summary(invoice, timezone.localdate())


@register.inclusion_tag("components/payment_state.html")
def payment_state(invoice: Invoice) -> dict[str, Any]:
    """The payment badge of a live invoice, which was fetched through `with_payment_status`."""
    return {"bill": payment_of(invoice)}


@register.inclusion_tag("components/bill_card.html", takes_context=True)
def bill_card(context: template.Context, invoice: Invoice) -> dict[str, Any]:
    return {**payment_state(invoice), "invoice": invoice, "contracts": context["contracts"]}


@register.simple_tag
def site_issuer() -> Issuer | None:
    return Issuer.objects.first()


@register.simple_tag
def is_demo() -> bool:
    return is_demo_database()


@register.simple_tag
def signup_is_on() -> bool:
    return settings.SIGNUP
