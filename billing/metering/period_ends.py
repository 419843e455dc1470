"""Tell whether a file's periods end on the closing reading day, as stored ones do, or on the last day of use.

A file keeps to one of the two, so each of its periods votes, by the best evidence that it has.
"""

import re
from collections import Counter, defaultdict
from dataclasses import replace
from datetime import date, timedelta
from enum import Enum, auto

from billing.contracts.models import Contract
from billing.metering.changes import Stored
from billing.metering.staging import PointData, Total
from common.errors import Refusal, excerpt
from common.months import add_months, day_in
from common.tables import Problems
from common.values import plain

_DAY = timedelta(days=1)
# Some readings really are a day early, so a few votes may go the other way.
_MAJORITY = 3


class End(Enum):
    """What the heading of a period's end says that it is."""

    READING_DAY = auto()
    LAST_DAY = auto()
    # `end`, which is the closing reading day by definition, though its writer may not have known.
    AS_DOCUMENTED = auto()
    EITHER = auto()


def end_meant_by(heading: str) -> End:
    text = plain(heading)
    if re.search("最終|含む|前日|last|inclusive", text):
        return End.LAST_DAY
    if re.search("検針|含まない|含まず|reading|exclusive", text):
        return End.READING_DAY
    return End.AS_DOCUMENTED if re.fullmatch(r"end ?(\(.*\))?", text) else End.EITHER


def ends_too_soon(start: date, end: date) -> Refusal:
    return Refusal("The end, {end}, is not after the start, {start}.", start=start, end=end)


class PeriodEnds:
    """Makes the ends of a file's totals closing reading days. Its first supply points decide for the rest."""

    def __init__(self, heading: str, problems: Problems) -> None:
        self._heading, self._problems = excerpt(heading.strip()), problems
        self._meant = end_meant_by(heading)
        self._are_last_days = {End.LAST_DAY: True, End.READING_DAY: False}.get(self._meant)

    def settle(self, points: dict[int, PointData], stored: dict[int, Stored]) -> None:
        if points and self._are_last_days is None:
            self._are_last_days = self._decide(_votes(points, stored))
        for pk, point in points.items():
            if self._are_last_days:
                point.totals = [replace(total, end=total.end + _DAY) for total in point.totals]
            self._check(point, stored[pk])

    def _decide(self, votes: Counter[bool | None]) -> bool:
        are_last_days = votes[True] > 0 and votes[True] >= _MAJORITY * votes[False]
        if self._meant is End.AS_DOCUMENTED:
            if are_last_days:
                notice = Refusal(
                    "“{heading}” was read as the closing reading day, which is not billed, but the periods "
                    "seem a day short. If it is the last day of use, change the heading to 最終使用日.",
                    heading=self._heading,
                )
                self._problems.notices.add(notice)
            return False
        if are_last_days:
            notice = Refusal(
                "“{heading}” was read as the last day of use, since the next reading is on the day after it. "
                "If it is the closing reading day, change the heading to 検針日.",
                heading=self._heading,
            )
            self._problems.notices.add(notice)
        elif not votes[False] or votes[False] < _MAJORITY * votes[True]:
            cause = Refusal(
                "“{heading}” may be the closing reading day or the last day of use, and the dates do not "
                "show which. Change the heading to 検針日 or to 最終使用日.",
                heading=self._heading,
            )
            raise self._problems.fatal(cause)
        return are_last_days

    def _check(self, point: PointData, stored: Stored) -> None:
        starts = {total.start for total in point.totals} | {total.start for total in stored.totals}
        open_ends = {total.end for total in stored.totals} - starts - stored.contract_edges
        for total in point.totals:
            if total.end == total.start:
                self._problems.add(ends_too_soon(total.start, total.end), row=total.row, column=self._heading)
            elif total.start - _DAY in open_ends:
                notice = Refusal(
                    "No period covers {day}, on which the stored one ends. If that was its last day of use, "
                    "delete it and enter it again.",
                    day=total.start - _DAY,
                )
                self._problems.notices.add(notice, row=total.row)


def _votes(points: dict[int, PointData], stored: dict[int, Stored]) -> Counter[bool | None]:
    contracts = defaultdict(list)
    for contract in Contract.objects.filter(supply_point_id__in=points, main_contract=None):
        contracts[contract.supply_point_id].append(contract)
    votes: Counter[bool | None] = Counter()
    for pk, point in points.items():
        starts, ends = {total.start for total in point.totals}, {total.end for total in point.totals}
        for total in point.totals:
            vote = _by_neighbours(total, starts, ends)
            votes[_by_records(total, stored[pk], contracts[pk]) if vote is None else vote] += 1
    return votes


def _by_neighbours(total: Total, starts: set[date], ends: set[date]) -> bool | None:
    """Whether the end is the last day of use, going by the file's other periods. None if they do not say."""
    if total.start < total.end and (total.end in starts or total.start in ends):
        return False
    return True if total.end + _DAY in starts or total.start - _DAY in ends else None


def _by_records(total: Total, stored: Stored, contracts: list[Contract]) -> bool | None:
    """The same, going by recorded readings and moves, then the usual reading day, then the calendar."""
    after = total.end + _DAY
    edges = stored.contract_edges | {reading.day for reading in stored.reading_dates}
    edges |= {day for period in stored.totals for day in (period.start, period.end)}
    if (total.end in edges) != (after in edges):
        return after in edges

    def is_usual(day: date) -> bool:
        return any(contract.usual_reading_in(day) == day for contract in contracts)

    month_later = day_in(add_months(total.start, 1), total.start.day)
    if is_usual(total.end):
        # Some slips run from the day after one reading through the day of the next.
        return None if after == month_later and total.start not in stored.contract_edges else False
    if is_usual(after) and (is_usual(total.start) or total.start in edges):
        return True
    return {total.end: False, after: True}.get(month_later)
