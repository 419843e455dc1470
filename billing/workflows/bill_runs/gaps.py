"""Finding closed periods that have no live invoice, no hold and no void."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta

from django.db.models import Exists, F, OuterRef, Q, QuerySet

from billing.contracts.models import Contract, ContractEvent
from billing.invoicing.calendars import Period, calendars_of
from billing.invoicing.models import Hold, Invoice, VoidedPeriod
from billing.workflows.bill_runs.holds import before_entry, entry_days
from common.db import batches
from common.errors import MissingInput
from common.months import MONTH_END, add_months, month_of, months_through

CONTRACTS_AT_ONCE = 500
Gap = tuple[Contract, Period]


def gaps_of(contracts: Sequence[Contract], *, closed_by: date) -> Iterator[Gap]:
    """Each contract's gaps from its first bill month on, earliest first, in a fixed number of queries."""
    ids = [contract.pk for contract in contracts]
    covered = defaultdict(set)
    for rows in _covers():
        for pk, month in rows.filter(contract__in=ids).values_list("contract", "bill_month"):
            covered[pk].add(month)
    calendars = calendars_of(contracts)
    for contract in contracts:
        first = max(add_months(contract.start, -2), contract.first_bill_month or date.min)
        for month in months_through(first, add_months(min(contract.end or closed_by, closed_by), 2)):
            period = None if month in covered[contract.pk] else calendars[contract.pk].period(month)
            if period and period.end <= closed_by:
                yield contract, period


def holds_for_skipped(billed_from: Mapping[Contract, date], *, today: date) -> list[Hold]:
    """Unsaved holds for the gaps before the day on which each contract's later invoice starts."""
    if not billed_from:
        return []
    contracts, holds = list(billed_from), []
    entered = entry_days(contracts)
    for contract, period in gaps_of(contracts, closed_by=max(billed_from.values())):
        if period.end <= billed_from[contract]:
            cause = before_entry(period, entered.get(contract.pk)) or MissingInput(
                "skipped",
                "{first} to {last} has no invoice, although a later period has been billed.",
                first=period.start,
                last=period.end - timedelta(1),
            )
            holds.append(Hold.because(cause, contract=contract, bill_month=period.bill_month, since=today))
    return holds


def periods_awaiting_a_run(*, today: date) -> Iterator[Gap]:
    """Yield, lazily, the gaps of the contracts whose billing has fallen behind.

    A few queries pick the contracts by their usual reading day, and their calendars then decide.
    A meter that was read early is therefore listed only from its usual day.
    """
    ids = {pk for some in _seemingly_behind(today) for pk in some.values_list("pk", flat=True)}
    for batch in batches(sorted(ids), CONTRACTS_AT_ONCE):
        yield from gaps_of(list(Contract.objects.filter(pk__in=batch).order_by("pk")), closed_by=today)


def is_read_by(today: date) -> Q:
    """Contracts whose usual reading day of this month has come."""
    is_month_end = (today + timedelta(1)).day == 1
    return Q(reading_day__lte=MONTH_END if is_month_end else today.day)


def began_before_reading(month: date) -> Q:
    """Contracts that started before their usual reading day of that month."""
    last_day = add_months(month, 1) - timedelta(1)
    return Q(start__lt=month) | Q(start__lt=last_day, start__day__lt=F("reading_day"))


def _covers() -> list[QuerySet[Invoice] | QuerySet[Hold] | QuerySet[VoidedPeriod]]:
    return [Invoice.objects.live(), Hold.objects.all(), VoidedPeriod.objects.all()]


def _uncovered(bill_month: date) -> list[Q]:
    return [~Q(Exists(rows.filter(contract=OuterRef("pk"), bill_month=bill_month))) for rows in _covers()]


def _seemingly_behind(today: date) -> Iterator[QuerySet[Contract]]:
    """Queries for contracts that may have a gap. Joined by OR, they take PostgreSQL ten times as long."""
    this_month, last_month = month_of(today), add_months(today, -1)
    is_read = is_read_by(today)
    running = Contract.objects.exclude(end__lte=today)
    for case, read_in, bill_month in (
        (Q(is_read, bill_by_month_of_use=False), this_month, this_month),
        (Q(~is_read, bill_by_month_of_use=False), last_month, last_month),
        (Q(bill_by_month_of_use=True), this_month, last_month),
    ):
        ours = running.exclude(first_bill_month__gt=bill_month)
        yield ours.filter(case, began_before_reading(read_in), *_uncovered(bill_month))
    # Around a change of the usual day, `reading_day` may not be the one that applies.
    yield running.filter(events__kind=ContractEvent.Kind.READING_DAY, events__effective_from__gte=last_month)
    final_bill = Invoice.objects.live().filter(contract=OuterRef("pk"), end__gte=OuterRef("end"))
    yield Contract.objects.filter(~Exists(final_bill), end__lte=today)
    # Issuing a month holds the gaps before it, but holding a month does not.
    for month in Hold.objects.dates("bill_month", "month"):
        previous = add_months(month, -1)
        held = running.filter(holds__bill_month=month, start__lt=month).exclude(first_bill_month__gt=previous)
        yield held.filter(*_uncovered(previous))
