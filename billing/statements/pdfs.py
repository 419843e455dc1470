"""Keeping each invoice's PDF."""

import logging
from contextlib import suppress
from hashlib import sha256

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.utils.crypto import get_random_string

from billing.invoicing.models import Invoice
from billing.statements.document import statement_html
from billing.statements.models import StatementFile
from billing.statements.typesetting import typeset

logger = logging.getLogger(__name__)


def statement_pdf(invoice: Invoice) -> bytes:
    """The stored PDF, rendered and stored first if there is none or it is damaged. Nothing is mailed."""
    record = StatementFile.objects.filter(invoice=invoice).first()
    if record and (stored := read_intact(record)):
        return stored
    pdf = typeset(statement_html(invoice))
    written = {"name": _write(invoice, pdf), "sha256": sha256(pdf).hexdigest()}
    if record:
        logger.warning("The stored PDF of %s was missing or damaged, and is replaced", invoice.number)
        StatementFile.objects.filter(pk=record.pk).update(**written)
        return pdf
    _, is_first = StatementFile.objects.get_or_create(invoice=invoice, defaults=written)
    if is_first:
        return pdf
    default_storage.delete(written["name"])
    return statement_pdf(invoice)


def read_intact(record: StatementFile) -> bytes | None:
    """None if the file is missing or does not match its recorded hash."""
    try:
        with default_storage.open(record.name) as file:
            pdf: bytes = file.read()
    except FileNotFoundError:
        return None
    return pdf if sha256(pdf).hexdigest() == record.sha256 else None


def _write(invoice: Invoice, pdf: bytes) -> str:
    # Each attempt has a name of its own, so one that fails cannot harm a file that is on record.
    name = f"statements/{invoice.bill_month:%Y-%m}/{invoice.number}-{get_random_string(8)}.pdf"
    try:
        return default_storage.save(name, ContentFile(pdf))
    except OSError:
        with suppress(OSError):
            default_storage.delete(name)
        raise
