"""Bringing ledgers of format 1 into line with today's rules, by further entries. No balance changes."""

from collections.abc import Callable, Iterator
from datetime import date

from django.db import transaction
from django.utils.translation import gettext

from billing.contracts.locking import lock_customers
from billing.contracts.models import Customer
from billing.invoicing.models import Invoice
from billing.receivables import interest, points
from billing.receivables.debits.first_requests import first_asked
from billing.receivables.models import Debit, LedgerEntry, Receivable
from billing.receivables.settlement import CUSTOMERS_AT_ONCE, Settlement
from common.db import batches


def upgrade_ledgers(
    *, today: date, on_customers: Callable[[int], object] = lambda count: None
) -> Iterator[str]:
    """Upgrade each customer who is not yet, and say what was done. It can be stopped and run again."""
    waiting = Receivable.objects.filter(is_format_1=True).values_list("invoice__customer", flat=True)
    customer_ids = sorted(set(waiting))
    for batch in batches(customer_ids, CUSTOMERS_AT_ONCE):
        yield from _upgrade(batch, today)
        on_customers(len(batch))
    if customer_ids:
        yield gettext("Ledgers checked: {count:,}. No balance has changed.").format(count=len(customer_ids))


@transaction.atomic
def _upgrade(customer_ids: list[int], today: date) -> list[str]:
    lock_customers(customer_ids)
    _mark_first_debits(customer_ids)
    settlement, invoices = Settlement.of(customer_ids), Invoice.objects.filter(customer__in=customer_ids)
    numbers = dict(invoices.values_list("pk", "number"))
    codes = dict(Customer.objects.filter(pk__in=customer_ids).values_list("pk", "code"))
    notes = []
    for customer, claims in settlement.claims.items():
        for claim in claims:
            if (before := settlement.receivables[claim.invoice].outstanding) != claim.outstanding:
                text = gettext("{customer}: money allocated afresh. Open on {number}: {old:,} → {new:,} yen.")
                figures = {"number": numbers[claim.invoice], "old": before, "new": claim.outstanding}
                notes.append(text.format(customer=codes[customer], **figures))
    for position in interest.positions(settlement.all_claims(), settlement.receivables):
        if position.with_new_terms:
            position.with_new_terms.save()
        if note := _keep_billed_interest(position, settlement.receivables[position.claim.invoice]):
            notes.append(f"{numbers[position.claim.invoice]}: {note}")
    for entry in points.out_of_step(invoices):
        notes.append(f"{numbers[entry.invoice_id]}: " + gettext("Its points now follow its payment."))
    settlement.save(today=today, day=today)
    Receivable.objects.filter(invoice__in=invoices).update(is_format_1=False)
    return notes


def _mark_first_debits(customer_ids: list[int]) -> None:
    """Record which yen each debit asked for the first time, as format 1 did not. No amount changes."""
    collected = Debit.objects.with_invoices().filter(
        invoice__customer__in=customer_ids, status=Debit.Status.DEBITED
    )
    references = {debit.pk: debit.reference for debit in collected}
    by_reference = {references[pk]: yen for pk, yen in first_asked(list(collected)).items()}
    payments = LedgerEntry._base_manager.filter(
        customer__in=customer_ids, method=LedgerEntry.Method.DIRECT_DEBIT
    )
    for payment in payments:
        payment.first_asked = by_reference.get(payment.reference, 0)
    LedgerEntry._base_manager.bulk_update(payments, ["first_asked"], batch_size=500)


def _keep_billed_interest(position: interest.Position, receivable: Receivable) -> str:
    """List billed interest that is too high, and raise none on a bill that was already paid."""
    right, kept = position.owed, min(position.billed, position.charged)
    if not receivable.is_format_1 or position.charged == right:
        return ""
    if kept > right:
        receivable.interest_difference += kept - right
        text = gettext(
            "{kept:,} yen of interest was billed, and {right:,} is right. It is listed for staff to credit."
        )
    elif position.charged < right and not receivable.outstanding:
        receivable.interest_difference += position.charged - right
        text = gettext("Interest stays at {charged:,} yen, though today's rule gives {right:,}.")
    else:
        text = gettext("Interest goes from {charged:,} to {right:,} yen before it is billed.")
    receivable.save()
    return text.format(kept=kept, right=right, charged=position.charged)
