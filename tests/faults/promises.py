"""What must hold after every fault."""

import io
from collections import Counter
from hashlib import sha256

from pypdf import PdfReader

from tests.faults.site import ADDRESSES


def assert_all_is_well(site, *, documents=4, mails=None, repeats=0):
    """Waits for the work to end. `mails` are the addresses that hear from us, each once for every mail."""
    mails = ADDRESSES if mails is None else mails
    site.wait_for(len(mails), "statements_mail WHERE status = 'sent'")
    site.wait_for(0, "invoicing_billrun WHERE finished_at IS NULL")
    verify = site.start("verify")

    live = "invoicing_invoice invoice WHERE status = 'issued'"
    contracts = site.column("SELECT id FROM contracts_contract ORDER BY id")
    assert site.column(f"SELECT contract_id FROM {live} ORDER BY contract_id") == contracts
    numbers = site.column("SELECT number FROM invoicing_invoice ORDER BY number")
    assert numbers == [f"202602-{serial:06}" for serial in range(1, documents + 1)]
    counted = site.column("SELECT sum(points) FROM receivables_pointsentry WHERE status <> 'void'")
    assert counted == site.column(f"SELECT sum(points) FROM {live}") != [0]

    assert f"invoices checked: {documents}\nfaults: 0" in verify.finish()
    _assert_mailed(site, mails, repeats)


def _assert_mailed(site, addresses, repeats):
    distinct = {message["Message-ID"]: message for message in site.inbox.messages}
    assert Counter(message["To"] for message in distinct.values()) == Counter(addresses)
    assert len(site.inbox.messages) == len(distinct) + repeats
    on_record = site.rows(
        "SELECT mail.message_id, invoice.number, file.sha256 FROM statements_mail mail"
        " JOIN invoicing_invoice invoice ON invoice.id = mail.invoice_id"
        " JOIN statements_statementfile file ON file.invoice_id = invoice.id"
    )
    expected = {message_id: (number, digest) for message_id, number, digest in on_record}
    for message in site.inbox.messages:
        number, digest = expected[message["Message-ID"].strip()]
        (attachment,) = message.iter_attachments()
        pdf = attachment.get_content()
        assert sha256(pdf).hexdigest() == digest
        page = PdfReader(io.BytesIO(pdf)).pages[0]
        assert number in page.extract_text()
        # The bundled font goes by this name. A fallback could print empty boxes.
        fonts = [font.get_object()["/BaseFont"] for font in page["/Resources"]["/Font"].values()]
        assert fonts and all("+Statement" in font for font in fonts)
