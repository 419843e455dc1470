"""Setting a paper as a PDF, and keeping it."""

from hashlib import sha256

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.template.loader import render_to_string
from django.utils import timezone, translation
from django.utils.crypto import get_random_string

from billing.papers.models import Paper
from billing.statements.models import Mail
from billing.statements.pdf.document import LANGUAGE
from billing.statements.pdf.glyphs import fit_to_font
from billing.statements.pdf.storage import read_intact
from billing.statements.pdf.typesetting import typeset


def paper_pdf(paper: Paper) -> bytes:
    """The stored PDF. If there is none, or it is lost or damaged, it is made from the frozen words."""
    if paper.name and (stored := read_intact(paper)):
        return stored
    day = timezone.localdate(paper.issued_at)
    with translation.override(LANGUAGE):
        html = render_to_string("papers/paper.html", {"paper": paper, "issued_on": day, **paper.contents})
    pdf = typeset(fit_to_font(html)[0])
    name = default_storage.save(
        f"papers/{day:%Y-%m}/{paper.number}-{get_random_string(8)}.pdf", ContentFile(pdf)
    )
    if not Paper.objects.filter(pk=paper.pk, name=paper.name).update(
        name=name, sha256=sha256(pdf).hexdigest()
    ):
        # Another worker stored one first.
        default_storage.delete(name)
    paper.refresh_from_db(fields=["name", "sha256"])
    return pdf if paper.name == name else paper_pdf(paper)


def enclosed_papers(mail: Mail) -> dict[str, bytes]:
    """The papers that go with a letter, by file name."""
    papers = mail.papers.filter(posted_at=None).order_by("pk") if mail.key.startswith("paper:") else ()
    return {f"{paper.number}.pdf": paper_pdf(paper) for paper in papers}
