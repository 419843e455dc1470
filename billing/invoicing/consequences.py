"""What a correction would do to the customer's payments and points. Nothing here writes."""

from dataclasses import dataclass

from billing.invoicing.corrections import Correction
from billing.receivables.ledger import credit_of
from billing.receivables.models import PointsEntry, Receivable


@dataclass(frozen=True)
class Consequences:
    paid: int
    covered: int
    left_to_pay: int
    credit_after: int
    points_taken_back: int


def consequences_of(correction: Correction) -> Consequences:
    invoice, amount = correction.invoice, correction.draft.bill.amount_due
    paid = invoice.amount_due - Receivable.objects.get(invoice=invoice).outstanding
    available = credit_of(invoice.customer_id) + paid
    covered = max(min(available, amount), 0)
    was_granted = PointsEntry.objects.filter(invoice=invoice, status=PointsEntry.Status.GRANTED).exists()
    return Consequences(
        paid=paid,
        covered=covered,
        left_to_pay=max(amount - covered, 0),
        credit_after=available - covered - min(amount, 0),
        points_taken_back=invoice.points if was_granted else 0,
    )
