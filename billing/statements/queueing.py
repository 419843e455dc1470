from collections.abc import Sequence

from billing.invoicing.models import Invoice
from billing.statements.models import Statement


def queue_statements(*, invoices: Sequence[Invoice], release: bool) -> None:
    """Note, in the issuing transaction, that these need a PDF and a mail. Unreleased ones await `deliver`."""
    Statement.objects.bulk_create(Statement(invoice=invoice, released=release) for invoice in invoices)
