"""Exact rounding. Every direction works on the magnitude, so -0.005 goes half up to -0.01."""

from collections.abc import Sequence
from decimal import ROUND_DOWN, ROUND_HALF_UP, ROUND_UP, Decimal

from tariffs.terms.base import Direction

_MODES = {"down": ROUND_DOWN, "half_up": ROUND_HALF_UP, "up": ROUND_UP}
SEN = Decimal("0.01")
ZERO = Decimal("0.00")


def to_sen(value: Decimal, direction: Direction) -> Decimal:
    # A negative zero becomes a plain one.
    return value.quantize(SEN, _MODES[direction]) or ZERO


def to_whole(value: Decimal, direction: Direction = "half_up") -> int:
    return int(value.to_integral_value(_MODES[direction]))


def divide_half_up(dividend: int, divisor: int) -> int:
    """Divide and round half up. Neither value may be negative."""
    return (2 * dividend + divisor) // (2 * divisor)


def apportion(total: int, exact: Sequence[int], scale: int) -> list[int]:
    """Round each of `exact` ÷ `scale` half up, except the last, which takes what is left of `total`.

    If nothing is left, the shortfall comes off the largest, the first one on a tie.
    """
    if len(exact) == 1:
        return [total]
    shares = [divide_half_up(value, scale) for value in exact[:-1]]
    left = total - sum(shares)
    while left < 0:
        largest = shares.index(max(shares))
        taken = min(shares[largest], -left)
        shares[largest] -= taken
        left += taken
    return [*shares, left]


def share_out(total: int, weights: Sequence[int]) -> list[int]:
    """`apportion` a total in proportion to the weights."""
    return apportion(total, [total * weight for weight in weights], sum(weights) or 1)


def apportion_among_used(total: int, exact: Sequence[int], scale: int) -> tuple[int, ...]:
    """`apportion`, except that what is left goes to the last value that is not 0."""
    last = max((place for place, value in enumerate(exact) if value), default=0)
    return (*apportion(total, exact[: last + 1], scale), *[0] * (len(exact) - last - 1))


def share_among_used(total: int, weights: Sequence[int]) -> tuple[int, ...]:
    """`share_out`, except that a weight of 0 gets nothing."""
    return apportion_among_used(total, [total * weight for weight in weights], sum(weights) or 1)
