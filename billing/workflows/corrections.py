"""Correcting an issued invoice: a numbered cancellation, then a new invoice by the usual path."""

import hashlib
from dataclasses import dataclass, replace
from datetime import date

from django.db import transaction

from billing.contracts.locking import lock_contracts
from billing.contracts.models import Contract
from billing.invoicing.models import Invoice
from billing.invoicing.numbers import InvoiceFinder
from billing.invoicing.pricing.drafts import InvoiceDraft, bill_by_rules_of, draft_invoice
from billing.invoicing.pricing.inputs import BillingInputs, load_inputs
from billing.rating.results import Bill
from billing.workflows.bill_runs.holds import beyond_capacity
from billing.workflows.issuing import cancel, issue
from common.errors import Refusal, excerpt
from common.months import format_month
from common.values import parse_text, plain
from tariffs.book import TariffBook


@dataclass(frozen=True)
class Correction:
    """An invoice beside what today's records would make of its bill month.

    `draft` is what a correction would issue. `comparable` is the same inputs priced by the rules that the
    invoice was issued under, so that a change in the engine alone does not count as a difference.
    """

    invoice: Invoice
    draft: InvoiceDraft
    comparable: Bill

    @property
    def changes_anything(self) -> bool:
        return _figures(self.invoice.bill) != _figures(self.comparable)

    @property
    def fingerprint(self) -> str:
        """A hash of the new figures, to tell later whether they are still the same."""
        return hashlib.sha256(repr(_figures(self.draft.bill)).encode()).hexdigest()

    @property
    def doubt(self) -> Refusal | None:
        """Set if usage rose beyond the contract's capacity. `rebill` then refuses without `shown`."""
        return beyond_capacity(TariffBook(), self.draft) if self.draft.bill.kwh > self.invoice.kwh else None

    @property
    def difference(self) -> int:
        return self.draft.bill.amount_due - self.invoice.amount_due


def live_invoice(*, contract_code: str, bill_month: date) -> Invoice:
    """Find a contract's live invoice for a month, or refuse."""
    if not Contract.objects.filter(code=contract_code).exists():
        raise Refusal("There is no contract {code}.", code=excerpt(contract_code))
    invoice = Invoice.objects.live().filter(contract__code=contract_code, bill_month=bill_month).first()
    if invoice is None:
        raise Refusal(
            "Contract {code} has no invoice for {month}.", code=contract_code, month=format_month(bill_month)
        )
    return invoice


def numbered_invoice(number: str) -> Invoice:
    """Find an invoice by a number or reference that someone typed, or refuse."""
    # Our own number always means its invoice, even if a former system used it too.
    invoice = Invoice.objects.priced().filter(number=plain(number)).first() if number.isprintable() else None
    if invoice is None and (meant := InvoiceFinder().number(number)):
        invoice = Invoice.objects.filter(number=meant).first()
    if invoice is None:
        raise Refusal("There is no invoice {number}.", number=excerpt(number))
    return invoice


def preview_correction(invoice: Invoice, *, read_on: date | None = None) -> Correction:
    """Price an invoice's month from today's records, writing nothing. Raises `Refusal` if it cannot be.

    `read_on` moves a reading that the neighbouring invoice fixes. The caller must correct that one too.
    """
    _require_a_period(invoice)
    book, month = TariffBook(), invoice.bill_month
    (inputs,) = load_inputs([invoice.contract], month, month, read_on=read_on, book=book)
    return redraft(book, inputs, invoice)


def redraft(book: TariffBook, inputs: BillingInputs, invoice: Invoice) -> Correction:
    """Price an invoice's month again from inputs that are already loaded."""
    if inputs.contract.end == invoice.end == invoice.request.metering.end:
        # The invoice closed on a reading, and the contract now ends that day. The calendar does not count
        # the end of a period total as a reading if it falls on a move-out, so keep the day that was billed.
        inputs = replace(inputs, calendar=inputs.calendar.closing_on(invoice.bill_month, invoice.end))
    period = inputs.calendar.period(invoice.bill_month)
    if period is None:
        raise Refusal("The contract no longer supplies any day of this bill month.")
    # The invoice keeps its own one-offs; newer ones wait for the next.
    one_offs = list(invoice.one_offs.all()) if invoice.request.one_offs else []
    # It also keeps how it was paid and sent, which only invoices of older formats do not say.
    methods = invoice.request.methods or inputs.methods
    draft = draft_invoice(book, replace(inputs, unbilled_one_offs=one_offs, methods=methods), period)
    return Correction(invoice, draft, bill_by_rules_of(book, draft, invoice))


@transaction.atomic
def rebill(
    *,
    invoice: Invoice,
    reason: str,
    today: date,
    send: bool = True,
    even_if_same: bool = False,
    shown: str = "",
    read_on: date | None = None,
) -> Invoice | None:
    """Cancel and reissue. Returns the new invoice, or None if its figures would be the same.

    `even_if_same` is for a wrong name, address or issuer. Payments carry over, and points follow.
    `shown` is the fingerprint of the correction that someone agreed to, and any other is refused.
    `read_on` is as for `preview_correction`.
    """
    if not reason.strip():
        raise Refusal("A correction needs a reason, which the customer will see.", field="reason")
    reason = parse_text(reason)
    _require_a_period(invoice)
    (contract,) = lock_contracts([invoice.contract_id])
    current = Invoice.objects.live().filter(pk=invoice.pk).first()
    if current is None:
        raise Refusal("Only an invoice that is in force can be corrected.")
    current.contract = contract
    correction = preview_correction(current, read_on=read_on)
    if shown and shown != correction.fingerprint:
        raise Refusal("The difference has changed since it was shown. Look at it again before you confirm.")
    if not (correction.changes_anything or even_if_same):
        return None
    if not shown and (doubt := correction.doubt):
        raise Refusal("{doubt} If it is right all the same, correct it from the invoice's page.", doubt=doubt)
    cancel(invoice=current, reason=reason, today=today)
    (replacement,) = issue(
        drafts=[replace(correction.draft, replaces=current, reason=reason)], today=today, send=send
    )
    return replacement


def _require_a_period(invoice: Invoice) -> None:
    if invoice.is_opening:
        raise Refusal("This balance was carried over. To put it right, void it and import it again.")
    if invoice.kind == Invoice.Kind.ONE_OFFS:
        raise Refusal("This invoice has only one-off charges. To put it right, void it or add a credit.")


def _figures(bill: Bill) -> tuple[object, ...]:
    """What the customer is charged for. Working that moves no figure, such as a lesser peak, is left out."""
    parts = [(part.start, part.end, part.plan, part.kwh, part.size) for part in bill.parts]
    lines = [(line.kind, line.quantity, line.unit_price, line.amount) for line in bill.lines]
    return parts, lines, bill.levy.amount, bill.total, bill.tax, bill.points, bill.amount_due
