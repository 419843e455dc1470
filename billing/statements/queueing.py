from collections.abc import Sequence

from billing.invoicing.models import Invoice
from billing.statements.models import Statement
from common.bulk import insert_all


def queue_statements(*, invoices: Sequence[Invoice], release: bool) -> None:
    """Note, in the issuing transaction, that these need a PDF and a mail. Unreleased ones await `deliver`."""
    insert_all(Statement(invoice=invoice, released=release) for invoice in invoices)
