"""What `verify` checks of transfers: every yen is in the ledger, waiting, set aside or cancelled."""

from collections.abc import Iterator
from typing import Any

from django.db.models import F, OuterRef, Q, QuerySet, Subquery, Sum
from django.db.models.functions import Coalesce
from django.utils.translation import gettext

from billing.receivables.models import HoldingEntry, LedgerEntry, Remittance
from billing.receivables.transfers.decisions import standing_entries
from billing.workflows.verify import Fault

Held = HoldingEntry.Kind


def holding_faults() -> Iterator[Fault]:
    rows = Remittance.objects.annotate(
        paid=-_sum(standing_entries().filter(kind=LedgerEntry.Kind.PAYMENT)),
        set_aside=-_sum(HoldingEntry.objects.filter(kind__in=[Held.RETURNED, Held.OTHER, Held.RESTORED])),
    )
    cancelled = Q(state=Remittance.State.CANCELLED)
    adds_up = Q(cancelled, held=0, paid=0) | Q(~cancelled, amount=F("held") + F("paid") + F("set_aside"))
    for each in rows.exclude(adds_up).order_by("pk"):
        text = gettext(
            "It does not add up: {paid:,} yen are paid, {set_aside:,} set aside, {held:,} waiting."
        )
        yield Fault(str(each), text.format(**vars(each)))


def _sum(entries: QuerySet[Any]) -> Coalesce:
    own = entries.filter(remittance=OuterRef("pk")).values("remittance")
    return Coalesce(Subquery(own.annotate(yen=Sum("amount")).values("yen")), 0)
