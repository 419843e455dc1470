"""Index values that are so far from the one before that they may be mistyped."""

from collections.abc import Collection, Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import Model
from django.utils.translation import gettext

from common.formats import number
from common.months import format_month
from tariffs import models
from tariffs.index_values import FUELS


class _JumpLimit(NamedTuple):
    month: str
    figures: tuple[str, ...]
    # In the figure's own unit or, if `relative`, as a share of the earlier figure.
    limit: Decimal
    relative: bool = False
    # The fields that a row shares with those that it is compared with.
    same: tuple[str, ...] = ()


_JUMP_LIMITS: dict[type[Model], _JumpLimit] = {
    models.FuelPrices: _JumpLimit("window_start", FUELS, Decimal("0.2"), relative=True),
    models.PublishedFuelUnit: _JumpLimit("bill_month", ("yen_per_kwh",), Decimal(3), same=("plan",)),
    models.AdjustmentUnit: _JumpLimit(
        "bill_month", ("yen",), Decimal(1), relative=True, same=("plan", "code")
    ),
    models.Levy: _JumpLimit("first_bill_month", ("yen_per_kwh",), Decimal(1)),
    models.GovernmentDiscount: _JumpLimit("bill_month", ("low_voltage", "high_voltage"), Decimal(2)),
    models.ProcurementUnit: _JumpLimit("first_bill_month", ("yen_per_kwh",), Decimal(1)),
    models.TaxRate: _JumpLimit("first_bill_month", ("percent",), Decimal(2)),
}


def jumps(record: Any, changed: Collection[str] | None = None) -> Iterator[str]:
    """Yield a warning for each figure far from the row before or, in a first row, from its old value.

    Given the fields that were `changed`, a figure that stays as it was in the same month is passed over.
    """
    rule = _JUMP_LIMITS[type(record)]
    month = getattr(record, rule.month)
    rows = type(record).objects.filter(**{name: getattr(record, name) for name in rule.same})
    # Every index is ordered latest first.
    earlier = rows.exclude(pk=record.pk).filter(**{f"{rule.month}__lt": month}).first()
    if not (earlier := earlier or rows.filter(pk=record.pk).first()):
        return
    for name in rule.figures:
        if changed is not None and name not in changed and rule.month not in changed:
            continue
        old, new = Decimal(getattr(earlier, name)), Decimal(getattr(record, name))
        if abs(new - old) > rule.limit * (abs(old) if rule.relative else 1):
            yield gettext("{month}, {figure}: {new} is far from {old}, the figure for {earlier}.").format(
                month=format_month(month),
                figure=record._meta.get_field(name).verbose_name,
                new=number(new),
                old=number(old),
                earlier=format_month(getattr(earlier, rule.month)),
            )
