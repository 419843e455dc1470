"""One-year commitments, during which a plan's `terms.changes` forbids another plan or size.

Pages and stored exceptions call them locks. An exception covers one change.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Protocol

from billing.contracts.models import SIZE_FIELDS, Conditions, EligibilityException
from billing.contracts.sizing import size_field
from billing.contracts.state import terms_for
from common.errors import Refusal
from common.months import add_months
from tariffs.book import TariffBook

Rule = EligibilityException.Rule
COMMITMENT_RULES = (Rule.PLAN_LOCK, Rule.SIZE_LOCK)


class ReadingDays(Protocol):
    def reading_after(self, day: date) -> date: ...

    def reading_in(self, month: date) -> date: ...


@dataclass(frozen=True, slots=True)
class Commitments:
    """The first day on which another plan, or another size, may begin. None if nothing binds it."""

    plan_until: date | None
    size_until: date | None


def commitments_after(rows: Sequence[Conditions], readings: ReadingDays, book: TariffBook) -> Commitments:
    """The commitments that bind the next change after these rows of conditions."""
    last = rows[-1]
    rule = terms_for(last, book).changes
    plan_locked = rule.plan_locked and not book.withdrawn_from(last.plan_id)
    plan_since = size_since = last.effective_from
    same_size = True
    for row in reversed(rows):
        if row.plan_id != last.plan_id:
            break
        plan_since = row.effective_from
        if same_size := same_size and _size(row) == _size(last):
            size_since = row.effective_from
    # The size's year runs from the first reading day that it is in force on; the plan's from its first day.
    size_since = readings.reading_after(size_since - timedelta(1))
    return Commitments(
        plan_until=readings.reading_in(add_months(plan_since, 12)) if plan_locked else None,
        size_until=readings.reading_in(add_months(size_since, 12)) if rule.size_locked else None,
    )


def broken_commitments(
    before: Sequence[Conditions], after: Sequence[Conditions], readings: ReadingDays, book: TariffBook
) -> dict[str, Refusal]:
    """The commitments that an edit from `before` to `after` breaks, by rule.

    A breach that `before` already had was accepted then, and is left out.
    """
    accepted = {change for change, _ in _breaches(before, readings, book)}
    found = _breaches(after, readings, book)
    return {change[0]: breach for change, breach in found if change not in accepted}


def _breaches(
    rows: Sequence[Conditions], readings: ReadingDays, book: TariffBook
) -> Iterator[tuple[tuple[str, date, object], Refusal]]:
    for index, row in enumerate(rows[1:], 1):
        former, day = rows[index - 1], row.effective_from
        if row.plan_id != former.plan_id and book.withdrawn_from(former.plan_id):
            continue  # No commitment keeps a contract on a plan that is going.
        commitments = commitments_after(rows[:index], readings, book)
        if row.plan_id != former.plan_id and commitments.plan_until and day < commitments.plan_until:
            yield (
                (Rule.PLAN_LOCK, day, row.plan_id),
                Refusal("The plan cannot change before {day}.", field="plan", day=commitments.plan_until),
            )
        if _size(row) != _size(former) and commitments.size_until and day < commitments.size_until:
            unit = size_field(terms_for(row, book))
            yield (
                (Rule.SIZE_LOCK, day, _size(row)),
                Refusal(
                    "The contract size cannot change before {day}.", field=unit, day=commitments.size_until
                ),
            )


def _size(row: Conditions) -> tuple[object, ...]:
    return tuple(getattr(row, name) for name in SIZE_FIELDS)
