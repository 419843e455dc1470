"""Write a contract's history. Facts are stored in no language, and `history_wording` words them."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from datetime import date, datetime
from decimal import Decimal

from django.utils import timezone

from billing.contracts.models import (
    CUSTOMER_FIELDS,
    DETAIL_FIELDS,
    OPTION_FIELDS,
    SIZE_FIELDS,
    Conditions,
    Contract,
    ContractEvent,
    Customer,
    LevyRelief,
)
from billing.contracts.parsers import parse_line
from common.errors import Refusal
from common.months import format_month
from common.text import Text

Kind = ContractEvent.Kind
Facts = Mapping[str, object]

RATE_FACT = "rate_"
MEMBER_FACT = "member_number:"
LONGEST_REASON = 200


@dataclass(frozen=True, kw_only=True)
class Audit:
    """Who makes a change, when and why. The steps of a contract's life take one as `act`.

    `for_non_payment` marks a move-out that is a termination, whose confirmation says so.
    """

    by: str
    at: datetime
    reason: str = ""
    for_non_payment: bool = False

    def __post_init__(self) -> None:
        if self.reason:
            check_reason(self.reason)

    @property
    def today(self) -> date:
        return timezone.localdate(self.at)


def check_line(text: str, *, field: str, max_length: int) -> None:
    """Refuse text that is not one printable line of at most `max_length`, naming `field`."""
    try:
        parse_line(text, max_length=max_length)
    except Refusal as refusal:
        refusal.field = field
        raise


def check_reason(reason: str) -> None:
    check_line(reason, field="reason", max_length=LONGEST_REASON)


def unsaved_event(
    contract: Contract,
    kind: str,
    act: Audit,
    *,
    day: date | None = None,
    before: Facts | None = None,
    after: Facts | None = None,
) -> ContractEvent:
    """Build a history entry from the facts that differ between `before` and `after`."""
    before, after = before or {}, after or {}
    changes = [[name, _stored(before.get(name)), _stored(after.get(name))] for name in {**before, **after}]
    return ContractEvent(
        contract_id=contract.pk,
        kind=kind,
        effective_from=day,
        changes=[[name, old, new] for name, old, new in changes if old != new],
        reason=act.reason,
        recorded_by=act.by,
        recorded_at=act.at,
    )


def record_event(
    *,
    contract: Contract,
    kind: str,
    act: Audit,
    day: date | None = None,
    before: Facts | None = None,
    after: Facts | None = None,
) -> ContractEvent:
    """Save a history entry from the facts that differ between `before` and `after`."""
    event = unsaved_event(contract, kind, act, day=day, before=before, after=after)
    event.save()
    return event


def contract_facts(contract: Contract) -> dict[str, object]:
    """A contract's own fields, as the history compares them."""
    first_month, main = contract.first_bill_month, contract.main_contract
    return {
        "customer": contract.customer.code,
        "supply_point": contract.supply_point.number,
        **{name: getattr(contract, name) for name in DETAIL_FIELDS},
        "first_bill_month": first_month and format_month(first_month),
        "main_contract": main and main.code,
        **member_facts(contract),
    }


def member_facts(contract: Contract) -> dict[str, object]:
    return {MEMBER_FACT + scheme: number for scheme, number in contract.member_numbers.items()}


def customer_facts(customer: Customer) -> dict[str, object]:
    return {name: getattr(customer, name) for name in CUSTOMER_FIELDS}


def conditions_facts(conditions: Conditions, plan_name: Text) -> dict[str, object]:
    """The plan, size, options and rates, as the history compares them."""
    return {
        "plan": plan_name,
        **{name: getattr(conditions, name) for name in (*SIZE_FIELDS, *OPTION_FIELDS)},
        **{RATE_FACT + name: Decimal(price) for name, price in conditions.rates.items()},
    }


def relief_facts(reliefs: Iterable[LevyRelief]) -> dict[str, object]:
    return {"relief": [_relief_text(row) for row in reliefs]}


def _relief_text(row: LevyRelief) -> str:
    share = "" if row.share == 1 else f" × {(row.share * 100).normalize():f}%"
    last = format_month(row.last_bill_month) if row.last_bill_month else ""
    return f"{row.ratio:.0%}{share} ({format_month(row.first_bill_month)} – {last})"


def _stored(value: object) -> object:
    """A fact as JSON. Every kind of blank becomes None."""
    if value is None or value is False or value in ("", [], ()):
        return None
    if isinstance(value, Text):
        return asdict(value)
    if isinstance(value, list | tuple):
        return [_stored(each) for each in value]
    if isinstance(value, bool):
        return value
    if isinstance(value, int | Decimal):
        return f"{Decimal(value).normalize():,f}"
    return str(value)
