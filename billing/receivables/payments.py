"""Payments, refunds, write-offs and reversals. Each locks the customer, posts an entry and settles."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet, Sum

from billing.contracts.audit import check_reason
from billing.contracts.locking import lock_customers
from billing.contracts.models import Customer
from billing.invoicing.models import Invoice
from billing.receivables import points
from billing.receivables.ledger import Kind, credit_of, entry
from billing.receivables.models import LedgerEntry, Receivable, bank_fee_limit
from billing.receivables.settlement import accounts_settled, settle
from common.db import among, batches, insert_all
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
    """Record a payment that names an invoice. Returns None if its `reference` is already recorded."""
    _check_amount_and_day(amount, paid_on, today, day_field="paid_on")
    _check_payable(invoice)
    lock_customers([invoice.customer_id])
    if reference and LedgerEntry.objects.filter(reference=reference).exclude(reference="").exists():
        return None
    details = {"method": method, "reference": reference, "note": note, "recorded_by": recorded_by}
    payment = entry(invoice, Kind.PAYMENT, -amount, paid_on, **details)
    record_payments(payments=[payment], today=today)
    return payment


@transaction.atomic
def record_payments(
    *, payments: Sequence[LedgerEntry], today: date, fees: Sequence[LedgerEntry] = ()
) -> None:
    """Save these payment entries, with at most one bank fee for each of their invoices, and settle.

    The usual payment, of a whole invoice and in time, just closes its receivable, with no replay.
    """
    lock_customers({payment.customer_id for payment in payments})
    times_named = Counter(payment.invoice_id for payment in payments)
    last_day, fee_of = dict[int, date](), {fee.invoice_id: fee for fee in fees}
    for batch in batches(payments):
        named = {payment.invoice_id for payment in batch}
        rows = (
            _undisturbed().filter(among("pk", named)).values_list("pk", "outstanding", "due_on", named=True)
        )
        receivables: dict[int | None, Any] = {row.pk: row for row in rows}
        settled = defaultdict[date, list[int]](list)
        insert_all(fee for fee in map(fee_of.get, named) if fee and not fee.pk)
        for payment in insert_all(batch):
            row = receivables.get(payment.invoice_id)
            if row and times_named[row.pk] == 1 and _pays_exactly(payment, row, fee_of.get(row.pk)):
                settled[payment.day].append(row.pk)
            else:
                last_day[payment.customer_id] = max(payment.day, last_day.get(payment.customer_id, date.min))
        for day, ids in settled.items():
            Receivable.objects.filter(among("pk", ids)).update(outstanding=0, settled_on=day)
            points.follow_payments(Invoice.objects.filter(among("pk", ids)), today=today)
    for day in set(last_day.values()):
        settle([customer for customer, last in last_day.items() if last == day], today=today, day=day)
    for customer_ids in batches({payment.customer_id for payment in payments} - last_day.keys()):
        accounts_settled.send(None, customer_ids=customer_ids, today=today)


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
    received = customer.ledger.filter(amount__lt=0, day__lte=refunded_on).exclude(kind=Kind.TRANSFER)
    if amount > -received.aggregate(yen=Sum("amount", default=0))["yen"]:
        raise Refusal("That much had not come in by {day}.", field="refunded_on", day=refunded_on)
    details = {"amount": amount, "day": refunded_on, "note": note, "recorded_by": recorded_by}
    return _post(LedgerEntry(customer=customer, kind=Kind.REFUND, **details), today)


@transaction.atomic
def write_off(
    *,
    invoice: Invoice,
    reason: str,
    today: date,
    kind: str = "",
    recorded_by: str = "",
    shown: int | None = None,
) -> LedgerEntry:
    """Write off what is open on an invoice, as `kind` or else as `usual_write_off` chooses.

    `shown` is the amount that someone agreed to, and any other is refused.
    """
    check_reason(reason)
    _check_payable(invoice)
    lock_customers([invoice.customer_id])
    receivable = Receivable.objects.select_related("invoice").get(invoice=_current_version(invoice))
    amount, kind = receivable.outstanding, kind or usual_write_off(receivable)
    if not amount:
        raise Refusal(
            "Nothing is open on invoice {number}.", field="invoice", number=receivable.invoice.number
        )
    if shown not in (None, amount):
        raise Refusal("The amount has changed since it was shown. Look at it again.")
    if kind == Kind.BANK_FEE and amount > (limit := bank_fee_limit()):
        raise Refusal("A bank fee is at most {limit:,} yen.", field="kind", limit=limit)
    return _post(entry(receivable.invoice, kind, -amount, today, note=reason, recorded_by=recorded_by), today)


def usual_write_off(receivable: Receivable) -> str:
    """The default kind: a bank fee for a small remainder of a paid bill, and otherwise bad debt."""
    is_remainder = receivable.outstanding < receivable.invoice.amount_due and not receivable.written_off
    return Kind.BANK_FEE if is_remainder and receivable.outstanding <= bank_fee_limit() else Kind.BAD_DEBT


@transaction.atomic
def reverse_entry(
    *, original: LedgerEntry, reason: str, today: date, day: date | None = None, recorded_by: str = ""
) -> LedgerEntry:
    """Undo a payment, a refund or a write-off by an entry of the opposite amount, dated `day` or today."""
    if original.kind not in LedgerEntry.REVERSED_BY:
        raise Refusal("Only a payment, a refund or a write-off can be reversed.")
    check_reason(reason)
    lock_customers([original.customer_id])
    if original.reversals.exists():
        raise Refusal("This entry has already been reversed.")
    reversal = LedgerEntry(
        customer_id=original.customer_id,
        invoice=original.invoice and _current_version(original.invoice),
        kind=LedgerEntry.REVERSED_BY[original.kind],
        amount=-original.amount,
        day=day or today,
        entered_on=today,
        reverses=original,
        note=reason,
        recorded_by=recorded_by,
    )
    reversal.save()
    settle([reversal.customer_id], today=today, day=day)
    return reversal


@transaction.atomic
def credit_excess_interest(*, receivable: Receivable, today: date) -> int:
    """Put interest that was billed too high on the next invoice as a credit, and return how much that is."""
    customer_id = receivable.invoice.customer_id
    lock_customers([customer_id])
    current = Receivable.objects.filter(pk=receivable.pk)
    excess = current.get().interest_difference
    if excess <= 0:
        raise Refusal("No interest on this invoice is waiting to be credited.")
    current.update(interest_difference=0)
    settle([customer_id], today=today)
    return excess


@transaction.atomic
def apply_credit(*, customer_id: int, today: date) -> int:
    """Settle an account that holds credit beside an open invoice, and return the yen of credit used."""
    lock_customers([customer_id])
    before = credit_of(customer_id)
    settle([customer_id], today=today)
    return before - credit_of(customer_id)


def _post(event: LedgerEntry, today: date) -> LedgerEntry:
    event.save()
    settle([event.customer_id], today=today)
    return event


def _current_version(invoice: Invoice) -> Invoice:
    """The invoice's latest version, read afresh: it may have been corrected while we waited for the lock."""
    return Invoice.objects.for_lists().get(pk=invoice.pk).latest_version()


def _undisturbed() -> QuerySet[Receivable]:
    """Receivables whose customer has had only invoices and payments since they were issued.

    After any other entry, a payment that goes back to its day may change what that entry did.
    """
    since = LedgerEntry.objects.filter(
        customer=OuterRef("invoice__customer"), day__gte=OuterRef("invoice__issued_on")
    )
    return Receivable.objects.filter(~Exists(since.exclude(kind__in=[Kind.INVOICE, Kind.PAYMENT])))


def _pays_exactly(payment: LedgerEntry, receivable: Any, fee: LedgerEntry | None) -> bool:
    assert payment.invoice
    if fee and fee.day != payment.day:
        return False
    is_whole = (
        -payment.amount - (fee.amount if fee else 0) == payment.invoice.amount_due == receivable.outstanding
    )
    return is_whole and (payment.day <= receivable.due_on or payment.first_asked == -payment.amount)


def _check_payable(invoice: Invoice) -> None:
    if invoice.status == Invoice.Status.CANCELLATION:
        raise Refusal(
            "{number} is a cancellation, which cannot be paid.", field="invoice", number=invoice.number
        )


def _check_amount_and_day(amount: int, day: date, today: date, *, day_field: str) -> None:
    if not 0 < amount <= LARGEST_PAYMENT:
        raise Refusal("The amount must be from 1 to {limit:,} yen.", field="amount", limit=LARGEST_PAYMENT)
    if day > today:
        raise Refusal("{day} is in the future.", field=day_field, day=day)
