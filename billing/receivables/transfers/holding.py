"""The holding account: money that has come in and is not yet any customer's."""

from collections.abc import Sequence
from datetime import date

from django.db.models import QuerySet, Sum

from billing.receivables.models import HoldingEntry, LedgerEntry, Remittance
from common.db import insert_all


def held_yen(*, as_of: date = date.max) -> int:
    """What the holding account held at the end of that day."""
    return int(HoldingEntry.objects.filter(day__lte=as_of).aggregate(yen=Sum("amount", default=0))["yen"])


def entered_otherwise() -> QuerySet[LedgerEntry]:
    """Bank transfers that were entered by hand or in a list, and that a statement will show too."""
    return LedgerEntry.objects.filter(
        kind=LedgerEntry.Kind.PAYMENT,
        method__in=[LedgerEntry.Method.BANK_TRANSFER, ""],
        remittance=None,
        reversals=None,
    )


def hold(*, remittances: Sequence[Remittance], today: date, recorded_by: str = "") -> None:
    """Save new remittances as waiting. A `reference` that is already stored raises `IntegrityError`."""
    for each in remittances:
        each.held, each.state = each.amount, Remittance.State.WAITING
    details = {"kind": HoldingEntry.Kind.RECEIVED, "recorded_on": today, "recorded_by": recorded_by}
    insert_all(
        HoldingEntry(remittance=each, day=each.day, amount=each.amount, **details)
        for each in insert_all(remittances)
    )
