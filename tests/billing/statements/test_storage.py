from hashlib import sha256

import pytest
from django.core.files.storage import default_storage
from django.utils import timezone

from billing.statements.models import Mail, StatementFile
from billing.statements.pdf import storage
from billing.statements.pdf.storage import statement_pdf
from billing.workflows.verify.checks import find_faults
from portal.staff.core.components import admin_url
from tests.support import factories

pytestmark = [pytest.mark.django_db, pytest.mark.usefixtures("quick_pdfs")]


def stored_files(settings):
    return list(settings.MEDIA_ROOT.rglob("*.pdf"))


def test_a_pdf_is_rendered_once_and_not_mailed(quick_pdfs):
    invoice = factories.make_invoice()
    pdf = statement_pdf(invoice)
    assert statement_pdf(invoice) == pdf and len(quick_pdfs) == 1
    assert StatementFile.objects.get().sha256 == sha256(pdf).hexdigest()
    assert not Mail.objects.exists()


@pytest.mark.parametrize("damage", [lambda path: path.unlink(), lambda path: path.write_bytes(b"%PDF-")])
def test_a_lost_or_damaged_file_is_never_served(settings, damage, caplog):
    invoice = factories.make_invoice()
    pdf = statement_pdf(invoice)
    damage(stored_files(settings)[0])
    reissue = statement_pdf(invoice)
    assert reissue == statement_pdf(invoice) == storage.read_intact(StatementFile.objects.get())
    assert "再発行" not in pdf.decode()
    assert "再発行 {0.year}年{0.month}月{0.day}日".format(timezone.localdate()) in reissue.decode()
    assert invoice.number in caplog.text
    assert not list(find_faults())

    damage(settings.MEDIA_ROOT / StatementFile.objects.get().name)
    statement_pdf(invoice)
    assert [lost.sha256 for lost in invoice.lost_files.all()] == [
        sha256(each).hexdigest() for each in (pdf, reissue)
    ]


def test_of_two_reissues_at_once_the_first_is_kept(settings, monkeypatch):
    invoice = factories.make_invoice()
    first_hash = sha256(statement_pdf(invoice)).hexdigest()
    stored_files(settings)[0].unlink()

    def overtaken(html):
        monkeypatch.setattr(storage, "typeset", lambda html: b"first")
        statement_pdf(invoice)
        return b"second"

    monkeypatch.setattr(storage, "typeset", overtaken)
    assert statement_pdf(invoice) == b"first"
    assert [path.read_bytes() for path in stored_files(settings)] == [b"first"]
    assert invoice.lost_files.get().sha256 == first_hash


def test_a_full_disk_leaves_no_file_and_no_record(settings, monkeypatch):
    def half_written(self):
        yield b"%PDF-"
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(storage.ContentFile, "chunks", half_written)
    with pytest.raises(OSError, match="No space"):
        statement_pdf(factories.make_invoice())
    assert not stored_files(settings) and not StatementFile.objects.exists()


def test_of_two_renderings_at_once_the_first_is_kept(settings, monkeypatch):
    invoice = factories.make_invoice()

    def overtaken(html):
        monkeypatch.setattr(storage, "typeset", lambda html: b"first")
        statement_pdf(invoice)
        return b"second"

    monkeypatch.setattr(storage, "typeset", overtaken)
    assert statement_pdf(invoice) == b"first"
    assert [str(path) for path in stored_files(settings)] == [
        default_storage.path(invoice.statement_file.name)
    ]


def test_staff_see_every_hash(settings, admin_client):
    invoice = factories.make_invoice()
    first = statement_pdf(invoice)
    stored_files(settings)[0].unlink()
    hashes = [sha256(pdf).hexdigest() for pdf in (first, statement_pdf(invoice))]
    page = admin_client.get(admin_url(invoice.statement, "change", invoice.statement.pk)).text
    assert 0 < page.find(hashes[0]) < page.find(hashes[1])
