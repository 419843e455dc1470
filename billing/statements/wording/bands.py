"""Which hours and days an invoice's time bands and seasons stand for."""

from billing.invoicing.models import Invoice
from tariffs.models import PlanVersion
from tariffs.wording import describe_terms


def word_time_bands(invoice: Invoice) -> list[tuple[str, str]]:
    """Each name with its meaning, from the versions that priced the invoice, which never change."""
    versions = PlanVersion.objects.filter(pk__in=[part.version for part in invoice.request.parts])
    rows = (
        (row.label, row.value)
        for version in versions
        for section in describe_terms(version.terms)
        for row in section.rows
        if row.key.startswith("band.") or row.key in ("summer", "holidays")
    )
    return list(dict.fromkeys(rows))
