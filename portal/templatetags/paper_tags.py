"""`{% load paper_tags %}`: the tariff documents that staff have uploaded."""

from django import template
from django.db.models import QuerySet

from billing.invoicing.models import Invoice
from billing.papers.documents import documents_of
from billing.papers.models import TariffDocument
from tariffs.models import PlanVersion

register = template.Library()


@register.simple_tag
def cited_documents(invoice: Invoice) -> QuerySet[TariffDocument]:
    """The documents of the plan versions that priced an invoice."""
    return documents_of(PlanVersion.objects.filter(pk__in=[part.version for part in invoice.request.parts]))
