"""Where a bill's payment stands. Every page words it by this one rule."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from django.db.models import Exists, OuterRef, QuerySet, Subquery

from billing.invoicing.models import Invoice
from billing.receivables.models import Debit

State = Literal["overdue", "debit_failed", "part_paid", "unpaid", "debit", "paid", "nothing_due"]


@dataclass(frozen=True)
class Standing:
    invoice: Invoice
    state: State
    outstanding: int
    settled_on: date | None
    debit_on: date | None


def with_standing(invoices: QuerySet[Invoice]) -> QuerySet[Invoice]:
    """Fetch what `standing` reads. Debits go by contract and month, so a corrected invoice's count too."""
    debits = Debit.objects.filter(
        invoice__contract=OuterRef("contract"), invoice__bill_month=OuterRef("bill_month")
    )
    return invoices.select_related("contract", "receivable").annotate(
        debit_on=Subquery(debits.filter(status=Debit.Status.AWAITING).values("request__debit_on")[:1]),
        debit_failed=Exists(debits.filter(status=Debit.Status.FAILED)),
    )


def standing(invoice: Invoice, today: date) -> Standing | None:
    """For an invoice from `with_standing`. Only one in force has a standing."""
    receivable = getattr(invoice, "receivable", None)
    if receivable is None or invoice.status != Invoice.Status.ISSUED:
        return None
    debit_on, debit_failed = vars(invoice)["debit_on"], vars(invoice)["debit_failed"]
    state: State
    if not receivable.outstanding:
        state = "paid" if invoice.amount_due > 0 else "nothing_due"
    elif debit_on:
        # The bank's answer takes days, during which a bill is not late.
        state = "debit"
    elif receivable.due_on < today:
        state = "overdue"
    elif debit_failed:
        state = "debit_failed"
    elif invoice.contract.account_number:
        state = "debit"
    else:
        state = "part_paid" if receivable.outstanding < invoice.amount_due else "unpaid"
    return Standing(invoice, state, receivable.outstanding, receivable.settled_on, debit_on)
