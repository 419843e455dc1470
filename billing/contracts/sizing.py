"""A low-voltage contract's size, worked out from its main breaker or its connected load."""

from decimal import Decimal

from django.db.models import TextChoices
from django.utils.translation import gettext_lazy as _

from billing.rating.rounding import to_whole
from common.errors import Refusal
from tariffs.terms import Terms


class Wiring(TextChoices):
    SINGLE_PHASE_100 = "1p2w100", _("Single-phase two-wire, 100 V")
    SINGLE_PHASE_200 = "1p2w200", _("Single-phase two-wire, 200 V")
    SINGLE_PHASE_THREE_WIRE = "1p3w", _("Single-phase three-wire, 100/200 V")
    THREE_PHASE = "3p3w", _("Three-phase three-wire, 200 V")


_VOLT_AMPERES_PER_AMPERE: dict[str, Decimal] = {
    Wiring.SINGLE_PHASE_100: Decimal(100),
    Wiring.SINGLE_PHASE_200: Decimal(200),
    Wiring.SINGLE_PHASE_THREE_WIRE: Decimal(200),
    Wiring.THREE_PHASE: 200 * Decimal("1.732"),
}
# The width in kVA of each step of the connected load, and the share of it that counts.
_LOAD_STEPS = (
    (Decimal(6), Decimal("0.95")),
    (Decimal(14), Decimal("0.85")),
    (Decimal(30), Decimal("0.75")),
    (Decimal("Infinity"), Decimal("0.65")),
)


def work_out_size(
    terms: Terms,
    *,
    breaker_amperes: int | None = None,
    wiring: str | None = None,
    connected_load_kva: Decimal | None = None,
) -> int | None:
    """The size in the plan's unit, or None if neither a breaker nor a load is given."""
    if connected_load_kva is not None:
        if breaker_amperes is not None:
            raise Refusal(
                "Give the main breaker or the connected load, not both.", field="connected_load_kva"
            )
        if terms.size.unit != "kva":
            raise Refusal("This does not apply to the plan.", field="connected_load_kva")
        return _from_connected_load(connected_load_kva)
    if breaker_amperes is None:
        return None
    if terms.voltage != "low" or terms.size.unit == "amperes" or terms.size.basis == "demand":
        raise Refusal("This does not apply to the plan.", field="breaker_amperes")
    if not wiring:
        raise Refusal("A size from the main breaker needs the wiring.", field="wiring")
    return to_whole(breaker_amperes * _VOLT_AMPERES_PER_AMPERE[wiring] / 1000)


def _from_connected_load(load: Decimal) -> int:
    counted = Decimal(0)
    for width, share in _LOAD_STEPS:
        step = min(load, width)
        counted += step * share
        load -= step
    return to_whole(counted)
