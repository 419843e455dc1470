"""A low-voltage contract's size, worked out from its main breaker or its connected load."""

from collections.abc import Iterator
from decimal import Decimal

from django.db.models import TextChoices
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import Conditions
from billing.rating.rounding import to_whole
from common.errors import Refusal
from tariffs.terms import Terms


class Wiring(TextChoices):
    SINGLE_PHASE_100 = "1p2w100", _("Single-phase two-wire, 100 V")
    SINGLE_PHASE_200 = "1p2w200", _("Single-phase two-wire, 200 V")
    SINGLE_PHASE_THREE_WIRE = "1p3w", _("Single-phase three-wire, 100/200 V")
    THREE_PHASE = "3p3w", _("Three-phase three-wire, 200 V")


# What a size can be worked out from, by the names of the file's columns and the form's fields.
SIZING_INPUTS = ("breaker_amperes", "wiring", "connected_load_kva")
# The volts that count, and the factor for the phases.
_SUPPLY: dict[str, tuple[int, Decimal]] = {
    Wiring.SINGLE_PHASE_100: (100, Decimal(1)),
    Wiring.SINGLE_PHASE_200: (200, Decimal(1)),
    Wiring.SINGLE_PHASE_THREE_WIRE: (200, Decimal(1)),
    Wiring.THREE_PHASE: (200, Decimal("1.732")),
}
# The width in kVA of each step of the connected load, and the share of it that counts.
_LOAD_STEPS = (
    (Decimal(6), Decimal("0.95")),
    (Decimal(14), Decimal("0.85")),
    (Decimal(30), Decimal("0.75")),
    (Decimal("Infinity"), Decimal("0.65")),
)


def takes_breaker(terms: Terms) -> bool:
    """Whether the plan's size can be worked out from a main breaker."""
    size = terms.size
    return size is not None and terms.voltage == "low" and size.unit != "amperes" and size.basis != "demand"


def size_field(terms: Terms) -> str:
    """The field that answers for a contract's size: that of the plan's unit, or the plan if it has none."""
    return terms.size.unit if terms.size else "plan"


def work_out_size(
    terms: Terms,
    *,
    breaker_amperes: int | None = None,
    wiring: str | None = None,
    connected_load_kva: Decimal | None = None,
) -> int | None:
    """Work out the size in the plan's unit. Returns None if neither a breaker nor a load is given."""
    if connected_load_kva is not None:
        if breaker_amperes is not None:
            raise Refusal(
                "Give the main breaker or the connected load, not both.", field="connected_load_kva"
            )
        if size_field(terms) != "kva":
            raise Refusal("This does not apply to the plan.", field="connected_load_kva")
        return to_whole(_from_connected_load(connected_load_kva))
    if breaker_amperes is None:
        return None
    if not takes_breaker(terms):
        raise Refusal("This does not apply to the plan.", field="breaker_amperes")
    if not wiring:
        raise Refusal("A size from the main breaker needs the wiring.", field="wiring")
    return to_whole(_from_breaker(breaker_amperes, wiring))


def set_size(conditions: Conditions, terms: Terms, size: int | None, *, given: object) -> None:
    """Put a size from `work_out_size` into the conditions. Refuses if the size `given` outright differs."""
    if size is not None and terms.size:
        if given not in (None, size):
            raise Refusal(
                "The main breaker or connected load gives {size} instead.", field=terms.size.unit, size=size
            )
        setattr(conditions, terms.size.unit, size)


def size_working(breaker_amperes: int | None, wiring: str | None, connected_load_kva: Decimal | None) -> str:
    """The arithmetic of `work_out_size`, in figures and units alone. Empty if nothing is worked out."""
    if connected_load_kva is not None:
        steps = _load_steps(connected_load_kva)
        sums = " + ".join(f"{step.normalize():f} kVA × {share:.0%}" for step, share in steps)
        exact = _from_connected_load(connected_load_kva)
    elif breaker_amperes is not None and wiring:
        volts, phases = _SUPPLY[wiring]
        sums = f"{breaker_amperes} A × {volts} V{'' if phases == 1 else f' × {phases}'} ÷ 1,000"
        exact = _from_breaker(breaker_amperes, wiring)
    else:
        return ""
    return f"{sums} = {exact.normalize():f}" + (f" ≒ {to_whole(exact)}" if exact % 1 else "")


def _from_breaker(amperes: int, wiring: str) -> Decimal:
    volts, phases = _SUPPLY[wiring]
    return amperes * volts * phases / 1000


def _from_connected_load(load: Decimal) -> Decimal:
    return sum((step * share for step, share in _load_steps(load)), Decimal(0))


def _load_steps(load: Decimal) -> Iterator[tuple[Decimal, Decimal]]:
    for width, share in _LOAD_STEPS:
        if step := min(load, width):
            yield step, share
        load -= step
