"""What becomes of a stored remittance."""

from datetime import date

from billing.receivables.models import HoldingEntry, Remittance


def cancel(*, remittance: Remittance, reason: str, today: date, recorded_by: str = "") -> None:
    """Record that the bank or the agent took back money that waits."""
    remittance.holding_entries.create(
        kind=HoldingEntry.Kind.CANCELLED,
        amount=-remittance.held,
        day=today,
        recorded_on=today,
        recorded_by=recorded_by,
        note=reason,
    )
    remittance.held, remittance.state = 0, Remittance.State.CANCELLED
    remittance.save()
