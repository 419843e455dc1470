"""Keeping each invoice's PDF."""

import logging
from contextlib import suppress
from datetime import date
from hashlib import sha256
from typing import Protocol

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import transaction
from django.utils import timezone
from django.utils.crypto import get_random_string

from billing.invoicing.models import Invoice
from billing.statements.models import LostFile, StatementFile
from billing.statements.pdf.document import statement_html
from billing.statements.pdf.typesetting import typeset

logger = logging.getLogger(__name__)


def statement_pdf(invoice: Invoice) -> bytes:
    """The stored PDF, rendered and stored first if there is none. Nothing is mailed.

    One that is lost or damaged is rendered again, marked as a reissue of today.
    """
    file_row = StatementFile.objects.filter(invoice=invoice).first()
    if file_row and (stored := read_intact(file_row)):
        return stored
    today = timezone.localdate()
    pdf = typeset(statement_html(invoice, reissued_on=today if file_row else None))
    written = {"name": _write(invoice, pdf), "sha256": sha256(pdf).hexdigest()}
    if file_row is None:
        _, is_kept = StatementFile.objects.get_or_create(invoice=invoice, defaults=written)
    elif is_kept := _replace(file_row, written, today):
        logger.warning("The stored PDF of %s was missing or damaged, and is reissued", invoice.number)
    if is_kept:
        return pdf
    default_storage.delete(written["name"])
    return statement_pdf(invoice)


@transaction.atomic
def _replace(lost: StatementFile, written: dict[str, str], today: date) -> bool:
    """Put the new file on record and keep the lost one's hash. False if another worker did so first."""
    if not StatementFile.objects.filter(pk=lost.pk, name=lost.name).update(**written):
        return False
    LostFile.objects.create(invoice_id=lost.invoice_id, name=lost.name, sha256=lost.sha256, replaced_on=today)
    return True


class StoredFile(Protocol):
    name: str
    sha256: str


def read_intact(file_row: StoredFile) -> bytes | None:
    """Read the stored PDF, or return None if it is missing or does not match its recorded hash."""
    try:
        with default_storage.open(file_row.name) as file:
            pdf: bytes = file.read()
    except FileNotFoundError:
        return None
    return pdf if sha256(pdf).hexdigest() == file_row.sha256 else None


def _write(invoice: Invoice, pdf: bytes) -> str:
    # Each attempt has a name of its own, so one that fails cannot harm a file that is on record.
    name = f"statements/{invoice.bill_month:%Y-%m}/{invoice.number}-{get_random_string(8)}.pdf"
    try:
        return default_storage.save(name, ContentFile(pdf))
    except OSError:
        with suppress(OSError):
            default_storage.delete(name)
        raise
