"""Holding a bill that is more than its contract can draw, or far off its history, until staff approve it."""

from collections.abc import Sequence
from datetime import date
from fractions import Fraction

from django.conf import settings
from django.db import transaction

from billing.contracts.records import terms_for
from billing.invoicing.drafts import Draft
from billing.invoicing.models import Hold
from billing.invoicing.records import Records
from common.errors import MissingInput, Refusal
from tariffs.book import TariffBook

FEWEST_EARLIER = 3
MOST_COMPARED = 12
# Contract power in kW where none is agreed.
ASSUMED_KW = {"low": 50, "high": 2000, "extra_high": 2000}
AMPERES_A_KW = 10


def unapproved_outliers(
    book: TariffBook, month: date, priced: Sequence[tuple[Records, Draft]]
) -> dict[int, MissingInput]:
    """Why each such bill is held, by contract id. It costs a query only if there are outliers."""
    found = {
        draft.contract.pk: doubt
        for records, draft in priced
        if (doubt := beyond_capacity(book, draft) or _far_from_usual(book, records, draft))
    }
    holds = Hold.objects.filter(bill_month=month, contract__in=found)
    approved = dict(holds.values_list("contract", "approved_total"))
    return {pk: doubt for pk, doubt in found.items() if approved.get(pk) != doubt.params["total"]}


@transaction.atomic
def approve_total(*, hold: Hold, total: int) -> None:
    """Let a run issue the bill, provided that it still comes to exactly this."""
    current = Hold.objects.select_for_update().filter(pk=hold.pk, reason__in=Hold.APPROVABLE).first()
    if current is None or current.params["total"] != total:
        raise Refusal("The amount has changed since it was shown. Look at it again.")
    current.approved_total = total
    current.save(update_fields=["approved_total"])


def beyond_capacity(book: TariffBook, draft: Draft) -> MissingInput | None:
    """Why the usage cannot be right, if it is well over what contract power gives in those hours."""
    most = Fraction(0)
    for part, priced in zip(draft.request.parts, draft.bill.parts, strict=True):
        if size := part.contract.size:
            kw = Fraction(size) / (AMPERES_A_KW if priced.size_unit == "A" else 1)
        else:
            kw = Fraction(ASSUMED_KW[book.terms(part.version).voltage])
        most += settings.CAPACITY_FACTOR * kw * part.days * 24
    if draft.bill.kwh <= most:
        return None
    return MissingInput(
        "capacity",
        "The bill comes to {total:,} yen for {kwh:,} kWh."
        " A contract of this size cannot use more than {most:,} kWh in that time.",
        total=draft.bill.total,
        kwh=draft.bill.kwh,
        most=int(most),
    )


def _far_from_usual(book: TariffBook, records: Records, draft: Draft) -> MissingInput | None:
    # A credit that takes a total below zero says nothing of the usage.
    total = max(draft.bill.total, 0)
    earlier = sorted(month for month in records.billed if month < draft.bill.bill_month)[-MOST_COMPARED:]
    if len(earlier) < FEWEST_EARLIER:
        return None
    days = (draft.request.end - draft.request.start).days
    usual = []
    for month in earlier:
        start, end = records.billed[month]
        usual.append(Fraction(max(records.billed_totals[month], 0) * days, (end - start).days))
    lowest, highest = min(usual), max(usual)
    factor, margin = settings.OUTLIER_FACTOR, settings.OUTLIER_YEN
    is_high = total > highest * factor and total - highest > margin
    is_low = total * factor < lowest and lowest - total > margin
    # A standby menu is unused in most months, so its history says nothing of the next bill.
    if not (is_high or is_low) or terms_for(draft.conditions, book).has_maintenance_prices:
        return None
    return MissingInput(
        "outlier",
        "The bill comes to {total:,} yen. For as many days, earlier ones came to {lowest:,}–{highest:,} yen.",
        total=draft.bill.total,
        lowest=round(lowest),
        highest=round(highest),
    )
