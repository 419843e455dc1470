"""An invoice's payment status, which the portal, the API, reminders and the back office all use."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from typing import Any, TypeVar

from django.db.models import Q, QuerySet, Subquery

from billing.invoicing.models import Invoice
from billing.receivables.debits.mandates import MOST_FAILURES, mandate_suspended
from billing.receivables.models import Debit, Receivable, debit_awaited, paid_at_shop
from billing.receivables.models.debits import debits_of, failure_count
from billing.receivables.models.slips import reports_of

Rows = TypeVar("Rows", bound=QuerySet[Any])


class PaymentStatus(StrEnum):
    """The one word for how far an invoice is paid. `payment_status` chooses it."""

    UNPAID = "unpaid"
    PART_PAID = "part_paid"
    DEBIT = "debit"
    DEBIT_FAILED = "debit_failed"
    PAID_AT_SHOP = "paid_at_shop"
    OVERDUE = "overdue"
    PAID = "paid"
    NOTHING_DUE = "nothing_due"
    WRITTEN_OFF = "written_off"


@dataclass(frozen=True, kw_only=True)
class Collection:
    """What direct debit has done about an invoice and may still do, and what shops have reported."""

    # The contract has an account, and the bank has not rejected it.
    has_mandate: bool = False
    # The date of the request that awaits the bank's answer.
    awaited_on: date | None = None
    failures: int = 0
    last_failed: bool = False
    # The day before which the customer was told that a failed debit would not be tried again.
    retry_on: date | None = None
    # The day of a payment that a shop has reported (速報), and that is not yet confirmed.
    reported_on: date | None = None

    @property
    def is_coming(self) -> bool:
        """Whether what is open will be taken from the account, so that the customer need not send it."""
        return self.awaited_on is not None or (self.has_mandate and self.failures < MOST_FAILURES)


def payment_status(
    *, amount_due: int, outstanding: int, written_off: int, due_on: date, collection: Collection, today: date
) -> PaymentStatus:
    """Choose the status from an invoice's figures and its direct debits."""
    if not outstanding:
        if written_off:
            return PaymentStatus.WRITTEN_OFF
        return PaymentStatus.PAID if amount_due > 0 else PaymentStatus.NOTHING_DUE
    if collection.reported_on:
        return PaymentStatus.PAID_AT_SHOP
    if collection.awaited_on:
        # The bank's answer takes days, during which a bill is not late.
        return PaymentStatus.DEBIT
    if due_on < today:
        return PaymentStatus.OVERDUE
    if collection.last_failed:
        return PaymentStatus.DEBIT_FAILED
    if collection.is_coming:
        return PaymentStatus.DEBIT
    return PaymentStatus.PART_PAID if outstanding < amount_due else PaymentStatus.UNPAID


def overdue(today: date) -> QuerySet[Receivable]:
    """The receivables whose `payment_status` is overdue."""
    return Receivable.objects.filter(is_overdue(today))


def is_overdue(today: date) -> Q:
    """The condition of `overdue`, to use in other queries of receivables."""
    return Q(~debit_awaited(), ~paid_at_shop(), outstanding__gt=0, due_on__lt=today)


@dataclass(frozen=True)
class PaymentSummary:
    """What pages and mail say about paying an invoice.

    `debit_on` is the day of the next debit or, for a retry not yet requested, its earliest day.
    """

    invoice: Invoice
    state: PaymentStatus
    outstanding: int
    settled_on: date | None
    collection: Collection
    debit_on: date | None


def with_payment_status(rows: Rows) -> Rows:
    """Fetch what `payment_summary` reads, in a query of invoices or of receivables."""
    to_invoice = "invoice__" if rows.model is Receivable else ""
    debits = debits_of(to_invoice).order_by("-pk")
    awaited = debits.filter(status=Debit.Status.AWAITING)
    return rows.select_related(f"{to_invoice}contract", *([] if to_invoice else ["receivable"])).annotate(
        suspended=mandate_suspended(f"{to_invoice}contract"),
        awaited_on=Subquery(awaited.values("request__debit_on")[:1]),
        failures=failure_count(to_invoice),
        last_answer=Subquery(debits.filter(status__in=Debit.ANSWERED).values("status")[:1]),
        retry_on=Subquery(debits.exclude(retry_on=None).values("retry_on")[:1]),
        reported_on=Subquery(reports_of(to_invoice).order_by("-paid_on").values("paid_on")[:1]),
    )


def payment_summary(row: Invoice | Receivable, today: date) -> PaymentSummary | None:
    """Sum up a row from `with_payment_status`. Returns None if it is cancelled and not owed."""
    invoice = row.invoice if isinstance(row, Receivable) else row
    receivable = row if isinstance(row, Receivable) else getattr(row, "receivable", None)
    if receivable is None or not (invoice.status == Invoice.Status.ISSUED or receivable.outstanding):
        return None
    fetched = vars(row)
    collection = Collection(
        has_mandate=bool(invoice.contract.account_number) and not fetched["suspended"],
        awaited_on=fetched["awaited_on"],
        failures=fetched["failures"],
        last_failed=fetched["last_answer"] == Debit.Status.FAILED,
        retry_on=fetched["retry_on"],
        reported_on=fetched["reported_on"],
    )
    state = payment_status(
        amount_due=invoice.amount_due,
        outstanding=receivable.outstanding,
        written_off=receivable.written_off,
        due_on=receivable.due_on,
        collection=collection,
        today=today,
    )
    told = max(invoice.due_on, receivable.due_on, collection.retry_on or date.min)
    will_be_asked = collection.is_coming and not collection.reported_on and told >= today
    debit_on = collection.awaited_on or (told if will_be_asked else None)
    owed = receivable.outstanding
    return PaymentSummary(invoice, state, owed, receivable.settled_on, collection, debit_on if owed else None)
