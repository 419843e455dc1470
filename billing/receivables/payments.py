"""Money in and out. Each function is one transaction, and leaves ledger, interest and points in step."""

from datetime import date

from django.db import transaction
from django.db.models import Max

from billing.contracts.models import Customer
from billing.invoicing.models import Invoice
from billing.receivables import interest, points
from billing.receivables.ledger import Kind, credit_of, entry, lock_customers, transfer_from_credit
from billing.receivables.models import LedgerEntry, Receivable
from billing.receivables.tasks import grant_after_commit
from common.errors import Refusal

LARGEST_PAYMENT = 99_999_999_999


@transaction.atomic
def record_payment(
    *,
    invoice: Invoice,
    amount: int,
    paid_on: date,
    today: date,
    method: str = "",
    reference: str = "",
    note: str = "",
    recorded_by: str = "",
) -> LedgerEntry | None:
    """Take a payment, in part, in full or over. None if one with that `reference` was taken before.

    A payment on a corrected invoice goes to its replacement.
    """
    _check_amount_and_day(amount, paid_on, today, day_field="paid_on")
    receivable = _locked_receivable(invoice)
    if reference and LedgerEntry.objects.filter(reference=reference).exclude(reference="").exists():
        return None
    invoice = receivable.invoice
    details = {"method": method, "reference": reference, "note": note, "recorded_by": recorded_by}
    payment = entry(invoice, Kind.PAYMENT, -amount, paid_on, **details)
    over = max(amount - receivable.outstanding, 0)
    LedgerEntry.objects.bulk_create([payment, *transfer_from_credit(invoice, -over, paid_on)])
    if receivable.outstanding:
        # Files can arrive out of order, and the latest payment is the one that settled it.
        standing = invoice.ledger.filter(kind=Kind.PAYMENT, reversals=None)
        last_day = standing.aggregate(day=Max("day"))["day"]
        _reduce(receivable, amount - over, last_day)
        if receivable.settled_on:
            interest.charge_late_interest(invoice=invoice, paid_on=last_day)
    return payment


@transaction.atomic
def reverse_payment(*, payment: LedgerEntry, reason: str, today: date, recorded_by: str = "") -> LedgerEntry:
    """Undo a payment that was mistaken or bounced, with its interest and any points not yet sent."""
    if payment.kind != Kind.PAYMENT or payment.invoice is None:
        raise Refusal("Only a payment can be reversed.")
    receivable = _locked_receivable(payment.invoice)
    if payment.reversals.exists():
        raise Refusal("This payment has already been reversed.")
    invoice, amount = receivable.invoice, -payment.amount
    reversal = entry(
        invoice, Kind.REVERSAL, amount, today, reverses=payment, note=reason, recorded_by=recorded_by
    )
    # Credit that this invoice's payments gave rise to is taken back first.
    transfers = LedgerEntry.objects.filter(invoice__in=invoice.with_those_replaced(), kind=Kind.TRANSFER)
    gave = sum(transfers.values_list("amount", flat=True))
    returned = max(min(amount, gave, credit_of(invoice.customer_id)), 0)
    LedgerEntry.objects.bulk_create([reversal, *transfer_from_credit(invoice, returned, today)])
    if amount > returned:
        receivable.outstanding += amount - returned
        receivable.settled_on = None
        receivable.save()
        interest.waive_late_interest(invoice=invoice)
        points.suspend_points(invoice=invoice)
    return reversal


@transaction.atomic
def apply_credit(*, invoice: Invoice, today: date, recorded_by: str = "") -> int:
    """Pay as much of an open invoice as the customer's credit covers, and return how much that was."""
    receivable = _locked_receivable(invoice)
    amount = min(receivable.outstanding, credit_of(invoice.customer_id))
    if amount <= 0:
        raise Refusal("There is no credit to apply, or nothing left to pay.")
    LedgerEntry.objects.bulk_create(
        transfer_from_credit(receivable.invoice, amount, today, recorded_by=recorded_by)
    )
    _reduce(receivable, amount, today)
    return amount


@transaction.atomic
def refund(
    *, customer: Customer, amount: int, refunded_on: date, today: date, note: str = "", recorded_by: str = ""
) -> LedgerEntry:
    """Record that some of a customer's credit was paid back."""
    _check_amount_and_day(amount, refunded_on, today, day_field="refunded_on")
    lock_customers([customer.pk])
    credit = credit_of(customer.pk)
    if amount > credit:
        raise Refusal("The customer's credit is only {credit:,} yen.", field="amount", credit=credit)
    return LedgerEntry.objects.create(
        customer=customer,
        kind=Kind.REFUND,
        amount=amount,
        day=refunded_on,
        note=note,
        recorded_by=recorded_by,
    )


def _check_amount_and_day(amount: int, day: date, today: date, *, day_field: str) -> None:
    if not 0 < amount <= LARGEST_PAYMENT:
        raise Refusal("The amount must be from 1 to {limit:,} yen.", field="amount", limit=LARGEST_PAYMENT)
    if day > today:
        raise Refusal("{day} is in the future.", field=day_field, day=day)


def _locked_receivable(invoice: Invoice) -> Receivable:
    """That of the invoice or, if it has been corrected, of the live one that stands for it."""
    if invoice.status == Invoice.Status.CANCELLATION:
        raise Refusal(
            "{number} is a cancellation, which cannot be paid.", field="invoice", number=invoice.number
        )
    lock_customers([invoice.customer_id])
    invoice_id = invoice.pk
    while replacement := Invoice.objects.filter(replaces=invoice_id).values_list("pk", flat=True).first():
        invoice_id = replacement
    return Receivable.objects.select_related("invoice").get(invoice=invoice_id)


def _reduce(receivable: Receivable, amount: int, day: date) -> None:
    receivable.outstanding -= amount
    receivable.settled_on = None if receivable.outstanding else day
    receivable.save()
    if receivable.settled_on:
        grant_after_commit([receivable.invoice])
