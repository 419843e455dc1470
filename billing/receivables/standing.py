"""Where one customer's account stands today."""

from collections import Counter
from dataclasses import dataclass
from datetime import date

from billing.invoicing.models import Invoice
from billing.receivables.models import Debit, Receivable
from billing.receivables.status import PaymentStatus, payment_summary, with_payment_status


@dataclass(frozen=True, kw_only=True)
class Standing:
    """Yen owed, and the part of it that is overdue.

    `debit_on` is the day of the next direct debit or, with none ahead, of one whose result is awaited.
    `debit_undated` is overdue yen that the next request will take, whichever day that is for.
    """

    owed: int
    open_invoices: int
    overdue: int
    overdue_since: date | None
    debit_on: date | None
    debit_yen: int
    debit_undated: int


def standing_of(customer_id: int, *, today: date) -> Standing:
    unpaid = Receivable.objects.unpaid().filter(invoice__customer=customer_id)
    rows = with_payment_status(unpaid).defer(*Invoice.JOINED_SNAPSHOT)
    bills = [(row, summary) for row in rows if (summary := payment_summary(row, today))]
    late = [row for row, summary in bills if summary.state == PaymentStatus.OVERDUE]
    debits = Counter[date]()
    # The bank takes what it was asked for, whatever has been paid since.
    asked = Debit.objects.filter(invoice__customer=customer_id, status=Debit.Status.AWAITING)
    for day, amount in asked.values_list("request__debit_on", "amount"):
        debits[day] += amount
    undated = 0
    for row, summary in bills:
        if summary.debit_on and not summary.collection.awaited_on:
            debits[summary.debit_on] += row.outstanding
        elif summary.state == PaymentStatus.OVERDUE and summary.collection.is_coming:
            undated += row.outstanding
    debit_on = min(debits, key=lambda day: (day < today, day), default=None)
    return Standing(
        owed=sum(row.outstanding for row, _summary in bills),
        open_invoices=len(bills),
        overdue=sum(row.outstanding for row in late),
        overdue_since=min((row.due_on for row in late), default=None),
        debit_on=debit_on,
        debit_yen=debits[debit_on] if debit_on else 0,
        debit_undated=undated,
    )
