"""Holding the periods that another system has probably billed: those long before a contract was entered."""

from collections.abc import Iterable
from datetime import date

from django.conf import settings
from django.utils import timezone

from billing.contracts.models import Contract, ContractEvent
from billing.invoicing.periods import Period
from common.errors import MissingInput


def entry_days(contracts: Iterable[Contract]) -> dict[int, date]:
    """The day on which each was entered, by id, but for those whose first bill month settles the matter."""
    ids = [contract.pk for contract in contracts if contract.first_bill_month is None]
    events = ContractEvent.objects.filter(contract__in=ids, kind=ContractEvent.Kind.MOVE_IN).order_by("-pk")
    return {pk: timezone.localdate(at) for pk, at in events.values_list("contract", "recorded_at")}


def before_entry(period: Period, entered: date | None) -> MissingInput | None:
    """Why the period is held until staff confirm it, if it is."""
    if entered is None or (entered - period.end).days <= settings.BEFORE_ENTRY_DAYS:
        return None
    return MissingInput(
        "before_entry",
        "This period closed on {closed}, long before the contract was entered on {entered}."
        " Confirm that no other system billed it, or give the contract a first bill month.",
        closed=period.end,
        entered=entered,
    )
