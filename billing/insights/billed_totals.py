"""What was billed, in kWh and yen, by contract and bill month."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from django.db.models import OuterRef, Subquery, Sum

from billing.invoicing.models import Invoice
from billing.invoicing.models.invoices import InvoiceQuerySet


class Billed(NamedTuple):
    kwh: int
    yen: int


def in_force(invoices: InvoiceQuerySet) -> InvoiceQuerySet:
    """The invoices that count: no cancelled one, no cancellation and no opening balance."""
    return invoices.priced().filter(status=Invoice.Status.ISSUED)


def billed_by_contract(invoices: InvoiceQuerySet, first: date, last: date) -> dict[int, dict[date, Billed]]:
    """Each contract's sums for the bill months from `first` through `last` in which it was billed."""
    within = in_force(invoices).filter(bill_month__range=(first, last))
    sums = within.values_list("contract", "bill_month").annotate(Sum("kwh"), Sum("amount_due"))
    found = defaultdict[int, dict[date, Billed]](dict)
    for contract, month, kwh, yen in sums:
        found[contract][month] = Billed(kwh, yen)
    return found


def total(figures: Iterable[Billed | None]) -> Billed | None:
    """The sum of those that were billed, or None if none was."""
    billed = [each for each in figures if each]
    return Billed(sum(each.kwh for each in billed), sum(each.yen for each in billed)) if billed else None


def with_last_month(invoices: InvoiceQuerySet) -> InvoiceQuerySet:
    """Add `last_month_due`: the amount of the live invoice that ends where each one starts, or None."""
    before = Invoice.objects.live().filter(contract=OuterRef("contract"), end=OuterRef("start"))
    return invoices.annotate(last_month_due=Subquery(before.values("amount_due")[:1]))
