"""What goes into one envelope: the addressed sheet with any slips, and any statement or other PDFs."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from django.template.loader import render_to_string
from django.utils import timezone, translation

from billing.contracts.forwarding import TIME_IN_THE_POST, addressee, homes_left
from billing.contracts.models import Customer
from billing.invoicing.models import Invoice, Issuer
from billing.printing.addressing import address_of
from billing.printing.joining import count_pages
from billing.printing.models import PrintedLetter
from billing.receivables.models import Receivable
from billing.receivables.slips.issuing import slips_for
from billing.statements.mail.enclosures import enclosures_of
from billing.statements.models import Mail
from billing.statements.pdf.document import LANGUAGE, summary_context
from billing.statements.pdf.glyphs import fit_to_font
from billing.statements.pdf.storage import statement_pdf
from billing.statements.pdf.typesetting import typeset
from tariffs.samples import is_demo_database


@dataclass(frozen=True)
class Envelope:
    pdfs: list[bytes]
    sheet_count: int
    addressed_to: str


class EnvelopeFiller:
    """Makes the sheets of a batch of letters, reading what they share once."""

    def __init__(self, letters: Sequence[PrintedLetter], today: date) -> None:
        self._today = today
        self._sender = Issuer.objects.first()
        self._is_sample = self._sender is None or is_demo_database()
        to_pay = [pk for each in letters for pk in _invoices_to_pay(each.mail)]
        self._forms = slips_for(invoice_ids=to_pay, today=today)
        owed = Receivable.objects.filter(pk__in=to_pay)
        self._outstanding = dict(owed.values_list("pk", "outstanding"))
        named = Invoice.objects.filter(pk__in=[pk for each in letters for pk in _invoices_named(each.mail)])
        moved = (
            named.for_lists().exclude(contract__forwarding_address="").select_related("contract__customer")
        )
        self._moved = {invoice.pk: invoice.contract for invoice in moved}
        self._arrival = today + TIME_IN_THE_POST
        self._homes_left = homes_left({each.mail.customer_id for each in letters}, self._arrival)

    def fill(self, letter: PrintedLetter) -> Envelope:
        mail, address = letter.mail, address_of(self._addressee(letter.mail))
        pdfs = [statement_pdf(mail.invoice)] if mail.invoice else list(enclosures_of(mail).values())
        enclosed = sum(map(count_pages, pdfs))
        forms = [self._forms[pk] for pk in _invoices_to_pay(mail) if pk in self._forms]
        slips = [form for form in forms if form.slip]
        with translation.override(LANGUAGE):
            context = (self._about(mail.invoice) if mail.invoice else {}) | {
                "letter": letter,
                "address": address,
                "sender": self._sender,
                "is_sample": self._is_sample,
                "title": self._title(mail),
                # A cover says what is owed on the day of printing.
                "written_on": self._today if mail.invoice else timezone.localdate(mail.queued_at),
                "enclosed": enclosed,
                "slips": slips,
                "too_large": [form for form in forms if not form.slip],
            }
            # Each sheet says how many there are, which a long text shows only once it is set.
            count = max(len(slips), 1) + enclosed
            sheets = _typeset(context, count)
            if (actual := count_pages(sheets) + enclosed) != count:
                sheets = _typeset(context, actual)
        return Envelope([sheets, *pdfs], actual, str(address))

    def _addressee(self, mail: Mail) -> Customer:
        """The customer, at the forwarding address of the one contract that it is about, or of their home."""
        contract, *others = {self._moved.get(pk) for pk in _invoices_named(mail)} or {None}
        is_theirs = contract and contract.customer_id == mail.customer_id
        if others or not (is_theirs and contract and contract.end and contract.end <= self._arrival):
            contract = self._homes_left.get(mail.customer_id)
        return addressee(contract, self._arrival) if contract else mail.customer

    def _about(self, invoice: Invoice) -> dict[str, object]:
        """What the address sheet says of its statement, and of what has been paid since that was issued."""
        context, outstanding = summary_context(invoice), self._outstanding.get(invoice.pk)
        if outstanding is None or outstanding == max(invoice.left_at_issue, 0):
            return context
        return context | {"is_settled": not outstanding, "still_owed": outstanding}

    def _title(self, mail: Mail) -> str:
        """The subject, without the tags that sort it in an inbox."""
        title = mail.subject.removeprefix("【見本】")
        return title.removeprefix(f"【{self._sender.name}】") if self._sender else title


def _typeset(context: dict[str, object], sheet_count: int) -> bytes:
    html, _ = fit_to_font(render_to_string("printing/letter.html", context | {"sheet_count": sheet_count}))
    return typeset(html)


def _invoices_named(mail: Mail) -> list[int]:
    return [mail.invoice_id] if mail.invoice_id else list(mail.yen_demanded())


def _invoices_to_pay(mail: Mail) -> list[int]:
    if mail.invoice:
        return [mail.invoice.pk] if mail.invoice.status == Invoice.Status.ISSUED else []
    return list(mail.yen_demanded())
