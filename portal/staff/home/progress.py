"""The month's progress, as a row of steps that each lead to their list."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from django.db.models import Count, QuerySet, Sum
from django.http import HttpRequest
from django.utils.translation import gettext as _
from django_stubs_ext import StrOrPromise

from billing.workflows.bill_runs.progress import Step, steps_of
from common.formats import yen
from portal.staff.core.base import may_view
from portal.staff.core.components import Button
from portal.staff.core.progress_filter import STEP_NAMES, step_url
from portal.staff.home.kept import Kept

# Each step that is shown, with the step that it is a share of and the one that is still short of it.
_SHOWN: dict[Step, tuple[Step, Step | None]] = {
    Step.DUE: (Step.DUE, None),
    Step.USAGE_IN: (Step.DUE, Step.USAGE_AWAITED),
    Step.BILLED: (Step.DUE, Step.UNBILLED),
    Step.HELD: (Step.DUE, None),
    Step.DELIVERED: (Step.BILLED, Step.UNDELIVERED),
    Step.PAID: (Step.BILLED, Step.UNPAID),
}


@dataclass
class Tile:
    step: Step
    name: StrOrPromise
    count: int
    out_of: int
    url: str
    rest: Button | None
    note: str

    @property
    def percent(self) -> int:
        """Rounded down, so that 100 means all."""
        return min(100 * self.count // self.out_of, 100) if self.out_of else 0


def tiles(request: HttpRequest, month: date, today: date, kept: Kept) -> list[Tile]:
    """The steps whose lists the user may open."""
    rows = steps_of(month, today=today)
    allowed = [step for step in _SHOWN if may_view(request, rows[step].model)]
    if not allowed:
        return []
    counts, sums = kept.get(f"progress:{month}", lambda: _measure(rows))
    shown = []
    for step in allowed:
        whole, short = _SHOWN[step]
        rest, note = None, ""
        if short and counts[short]:
            text = _("{step}: {count:,}").format(step=STEP_NAMES[short], count=counts[short])
            if may_view(request, rows[short].model):
                rest = Button(text, step_url(month, short, rows[short]))
        if step is Step.BILLED and counts[step]:
            note = _("{amount} billed").format(amount=yen(sums[step]))
        elif step is Step.PAID and counts[Step.UNPAID]:
            note = _("{amount} to come").format(amount=yen(sums[Step.UNPAID]))
        url = step_url(month, step, rows[step])
        shown.append(Tile(step, STEP_NAMES[step], counts[step], counts[whole], url, rest, note))
    return shown


def _measure(rows: dict[Step, QuerySet[Any]]) -> tuple[dict[Step, int], dict[Step, int]]:
    """Each step's count, and the yen billed and unpaid."""
    counts: dict[Step, int] = {step: rows[step].count() for step in _SHOWN if step is not Step.BILLED}
    sums = {}
    for step, field in ((Step.BILLED, "amount_due"), (Step.UNPAID, "outstanding")):
        found = rows[step].aggregate(count=Count("pk"), yen=Sum(field, default=0))
        counts[step], sums[step] = found["count"], found["yen"]
    for step, (whole, short) in _SHOWN.items():
        if short and short not in counts:
            counts[short] = counts[whole] - counts[step]
    return counts, sums
