"""An invoice's stored PDF, and each one that was lost before it."""

from django.utils.translation import gettext as _

from billing.invoicing.models import Invoice
from billing.statements.models import LostFile
from portal.staff.components import EMPTY, Panel, Table, field_label


def pdf_panels(invoice: Invoice) -> list[Panel]:
    """Their hashes, oldest first, by which a customer's copy can be told to be genuine."""
    stored = getattr(invoice, "statement_file", None)
    if stored is None:
        return []
    files = [(lost.sha256, lost.replaced_on) for lost in invoice.lost_files.all()]
    rows = [
        (_("Reissue") if place else _("Original"), sha256, replaced_on)
        for place, (sha256, replaced_on) in enumerate([*files, (stored.sha256, EMPTY)])
    ]
    return [Table(_("stored PDFs"), ["PDF", "SHA-256", field_label(LostFile, "replaced_on")], rows)]
