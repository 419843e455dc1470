"""`{% load bill_formats %}`: `{{ invoice.total|yen }}`, `{{ invoice.start|period:invoice.end }}`."""

from django import template

from billing.invoicing.models import Invoice
from billing.statements.wording.agreed import word_agreement
from billing.statements.wording.notes import word_return
from billing.statements.wording.particulars import word_particulars
from common import formats
from common.text import localised

register = template.Library()

register.filter(formats.number)
register.filter(formats.yen)
register.filter(formats.signed_yen)
register.filter(formats.sen)
register.filter(formats.signed_sen)
register.filter(formats.long_date)
register.filter(formats.long_month)
register.filter(formats.period)
register.filter(formats.supply_point)
register.filter(localised)
register.filter(word_agreement)
register.filter(word_particulars)
register.filter(word_return)


@register.filter
def voided_among(invoice: Invoice, related: list[Invoice]) -> Invoice | None:
    """This invoice, or the one that it cancels, if that was cancelled and none of `related` replaces it."""
    pk = invoice.cancels_id or invoice.pk
    if invoice.status == Invoice.Status.ISSUED or any(each.replaces_id == pk for each in related):
        return None
    return next(each for each in (invoice, *related) if each.pk == pk)


@register.filter
def billed_for(invoice: Invoice) -> str:
    """What a letter in Japanese says that an invoice is for."""
    return "繰越残高" if invoice.is_opening else f"{formats.long_month(invoice.bill_month)}分"
