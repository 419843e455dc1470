"""Checking that every period is accounted for, and that every live invoice agrees with today's records."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import Count, F, Max, Min, Q, QuerySet
from django.utils.translation import gettext

from billing.contracts.locking import lock_contracts
from billing.contracts.models import Contract
from billing.invoicing.models import Hold, Invoice
from billing.workflows.bill_runs.gaps import CONTRACTS_AT_ONCE, gaps_of, holds_for_skipped
from billing.workflows.flags import unflagged_differences
from billing.workflows.verify import Fault
from common.db import batches
from common.months import add_months, format_month

_LIVE = Q(status=Invoice.Status.ISSUED)


def missing_period_faults() -> Iterator[Fault]:
    """A fault for each period between two invoices that has no live invoice, hold or void."""
    rows = _invoiced().iterator()
    spans = {row["contract"]: (row["first"], row["last"]) for row in rows if _has_a_hole(row)}
    for batch in batches(spans, CONTRACTS_AT_ONCE):
        contracts = list(Contract.objects.filter(pk__in=batch).order_by("pk"))
        latest = Invoice.objects.filter(contract__in=batch).aggregate(end=Max("end"))["end"]
        for contract, period in gaps_of(contracts, closed_by=latest):
            first, last = spans[contract.pk]
            if first <= period.bill_month <= last:
                cause = gettext("Bill month {month} has no invoice, hold or void.")
                yield Fault(contract.code, cause.format(month=format_month(period.bill_month)))


def outdated_invoice_faults(invoices: QuerySet[Invoice]) -> Iterator[Fault]:
    """A fault for each live invoice that would now be priced differently and has no flag."""
    cause = gettext("{difference} It is not flagged: recheck it from the list of flagged invoices.")
    for batch in batches(invoices.order_by("pk").values_list("pk", flat=True), CONTRACTS_AT_ONCE):
        for flag in unflagged_differences(batch):
            yield Fault(flag.invoice.number, cause.format(difference=flag.message))


def hold_skipped_periods(*, today: date) -> int:
    """Hold every gap that lies before a live invoice of its contract, and return how many there were."""
    starts_late = Q(opens__gt=F("contract__start")) & (
        Q(contract__first_bill_month=None) | Q(first__gt=F("contract__first_bill_month"))
    )
    rows = _invoiced().annotate(opens=Min("start"), last_start=Max("start", filter=_LIVE)).filter(live__gt=0)
    suspects = dict(rows.filter(starts_late).values_list("contract", "last_start"))
    suspects |= {row["contract"]: row["last_start"] for row in rows.iterator() if _has_a_hole(row)}
    count = 0
    for batch in batches(suspects, CONTRACTS_AT_ONCE):
        with transaction.atomic():
            billed_from = {contract: suspects[contract.pk] for contract in lock_contracts(batch)}
            count += len(Hold.objects.bulk_create(holds_for_skipped(billed_from, today=today)))
    return count


def _invoiced() -> QuerySet[Any, Any]:
    """A row for each contract: its first and last month ever invoiced, and how many live invoices it has."""
    periods = Invoice.objects.filter(kind=Invoice.Kind.PERIOD).values("contract").order_by("contract")
    return periods.annotate(first=Min("bill_month"), last=Max("bill_month"), live=Count("pk", filter=_LIVE))


def _has_a_hole(row: dict[str, Any]) -> bool:
    return add_months(row["first"], row["live"]) <= row["last"]
