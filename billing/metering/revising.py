"""What follows when staff enter, correct or delete a period total or a reading date."""

from datetime import datetime, timedelta
from decimal import Decimal

from billing.invoicing.rechecks import UsageChange, recheck_usage
from billing.metering.models import PeriodTotal, ReadingDate, UsageRevision

Entered = PeriodTotal | ReadingDate
FIGURES = ("kwh", "peak_kw", "power_factor", "maintenance")


def record_edit(*, old: Entered | None, new: Entered | None, revised_by: str, now: datetime) -> int:
    """Keep the old value, and return how many invoices will be rechecked."""
    if old is not None:
        revision = _revision_of(old)
        revision.revised_by, revision.revised_at = revised_by, now
        revision.save()
    return recheck_usage(changes=[change_of(row) for row in (old, new) if row is not None], now=now)


def change_of(row: Entered) -> UsageChange:
    if isinstance(row, ReadingDate):
        return UsageChange(row.supply_point_id, row.day)
    return UsageChange(row.supply_point_id, row.start, row.end, is_total=True)


def exact_figures(total: PeriodTotal) -> dict[str, object]:
    figures = {name: getattr(total, name) for name in FIGURES}
    return {name: str(value) if isinstance(value, Decimal) else value for name, value in figures.items()}


def _revision_of(row: Entered) -> UsageRevision:
    if isinstance(row, ReadingDate):
        return UsageRevision(supply_point_id=row.supply_point_id, start=row.day, end=row.day + timedelta(1))
    return UsageRevision(
        supply_point_id=row.supply_point_id, start=row.start, end=row.end, old_total=exact_figures(row)
    )
