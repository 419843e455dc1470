"""Keeping between visits the figures that take a look at every contract or invoice."""

from collections.abc import Callable
from datetime import datetime
from functools import cached_property
from typing import Any, TypeVar, cast

from django.core.cache import cache
from django.db.models import Max, QuerySet
from django.utils import timezone

from billing.contracts.models import Contract
from billing.invoicing.models import BillRun
from billing.metering.models import UsageImport
from billing.receivables.models import LedgerEntry, PaymentImport
from billing.statements.models import Mail
from billing.uploads.models import Upload

T = TypeVar("T")

# Up to this many contracts, figures are quick enough to work out at every visit.
SMALL_OFFICE = 500
KEPT_SECONDS = 1800
# Entries and mails made one by one outdate the figures once in this many.
TRICKLE = 100


class Kept:
    """One visit's slow figures. A run, an import or a delivery outdates them all, and so does a new day.

    They are the same for every user and language, so keep only numbers, dates and codes.
    """

    def __init__(self, *, now: datetime, afresh: bool = False) -> None:
        self._now, self._afresh = now, afresh
        # When the oldest of the figures that were asked for was worked out.
        self.as_of = now

    def get(self, name: str, work_out: Callable[[], T]) -> T:
        if not self.is_used:
            return work_out()
        key = f"home:{name}"
        state, worked_out_at, value = (not self._afresh and cache.get(key)) or (None, self._now, None)
        if state != self._state:
            worked_out_at, value = self._now, work_out()
            cache.set(key, (self._state, worked_out_at, value), KEPT_SECONDS)
        self.as_of = min(self.as_of, worked_out_at)
        return cast(T, value)

    @cached_property
    def is_used(self) -> bool:
        return Contract.objects.all()[SMALL_OFFICE:].exists()

    @cached_property
    def _state(self) -> tuple[object, ...]:
        """What changes when much has changed. It is read before any figure, so that none is older than it."""
        is_sending = Mail.objects.filter(status__in=[Mail.Status.WAITING, Mail.Status.SENDING]).exists()
        return (
            timezone.localdate(self._now),
            _last(BillRun.objects.filter(dry_run=False), "finished_at"),
            _last(Upload.objects.filter(status=Upload.Status.IMPORTED), "finished_at"),
            *(_last(model.objects.all()) for model in (Contract, UsageImport, PaymentImport)),
            (_last(LedgerEntry.objects.all()) or 0) // TRICKLE,
            None if is_sending else (_last(Mail.objects.all()) or 0) // TRICKLE,
        )


def _last(rows: QuerySet[Any], field: str = "pk") -> Any:
    return rows.aggregate(last=Max(field))["last"]
