"""A supply point's half-hours as CSV that `import_usage` reads back."""

from collections.abc import Iterator

from billing.contracts.models import SupplyPoint
from billing.metering.slots import first_slot, format_kwh, format_slot
from billing.metering.store import MISSING, unpack
from common.errors import Refusal


def usage_csv(*, supply_point: str) -> Iterator[str]:
    """The headings, then a month of lines at a time. A missing half-hour has no line."""
    point = SupplyPoint.objects.filter(number=supply_point).first()
    if point is None:
        raise Refusal(
            "Supply point {number} is not registered. Import its contract first.", number=supply_point
        )
    yield "start,kwh\n"
    for month, packed in point.usage_months.order_by("month").values_list("month", "watt_hours"):
        yield "".join(
            f"{format_slot(slot)},{format_kwh(watt_hours)}\n"
            for slot, watt_hours in enumerate(unpack(packed).tolist(), first_slot(month))
            if watt_hours != MISSING
        )
