"""Tariff documents: storing their PDFs, and finding those that plans and bills cite."""

from datetime import datetime
from hashlib import sha256
from io import BytesIO
from typing import IO

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db.models import QuerySet
from django.utils.crypto import get_random_string
from pypdf import PdfReader

from billing.papers.models import TariffDocument
from common.errors import Refusal
from tariffs.models import PlanVersion

LARGEST_MB = 10


def cited_titles(versions: QuerySet[PlanVersion]) -> set[str]:
    return {version.terms.document for version in versions} - {""}


def documents_of(versions: QuerySet[PlanVersion]) -> QuerySet[TariffDocument]:
    """The uploaded documents that the published ones among these plan versions cite."""
    return TariffDocument.objects.filter(title__in=cited_titles(versions.exclude(published_at=None)))


def store_document(*, title: str, file: IO[bytes], now: datetime) -> TariffDocument:
    """Keep a PDF as the document of that title. Refuses a second one, and a file that does not open."""
    pdf = file.read(LARGEST_MB * 2**20 + 1)
    if len(pdf) > LARGEST_MB * 2**20:
        raise Refusal("The PDF is larger than {limit} MB.", field="file", limit=LARGEST_MB)
    if not _opens(pdf):
        raise Refusal("This is not a PDF that opens without a password.", field="file")
    if TariffDocument.objects.filter(title=title).exists():
        raise Refusal("This document has a PDF already. Delete that one first.", field="title")
    name = default_storage.save(f"tariff-documents/{get_random_string(16)}.pdf", ContentFile(pdf))
    return TariffDocument.objects.create(
        title=title, name=name, sha256=sha256(pdf).hexdigest(), uploaded_at=now
    )


def _opens(pdf: bytes) -> bool:
    try:
        return pdf.startswith(b"%PDF-") and len(PdfReader(BytesIO(pdf)).pages) > 0
    except Exception:  # pypdf raises many kinds for a damaged file.
        return False
