"""Equipment added or removed where contract power follows demand."""

from datetime import date
from decimal import Decimal

from django.db import transaction

from billing.contracts.audit import Audit, Kind, record_event
from billing.contracts.models import Contract, EquipmentChange
from billing.contracts.state import locked_state, terms_for
from billing.papers.issuing import issue_after_change
from billing.rating.checks import LARGEST_SIZE
from common.errors import Refusal
from tariffs.book import TariffBook


@transaction.atomic
def change_equipment(
    *, contract: Contract, day: date, kind: str, act: Audit, agreed_kw: Decimal | None = None
) -> EquipmentChange:
    """Record equipment added or removed on an unbilled day. A removal needs `agreed_kw`."""
    state = locked_state(contract)
    if not state.contract.start < day < state.end:
        raise Refusal("The day must be after supply starts and before it ends.", field="day")
    state.check_unbilled(day, field="day")
    conditions = state.conditions_on(day)
    rule = terms_for(conditions, TariffBook()).size
    if rule is None:
        raise Refusal("Contracts on this plan have no size.", field="day")
    if conditions.contract_terms().size is not None:
        raise Refusal("Contract power does not follow demand on that day. Change the size.", field="day")
    if (EquipmentChange.Kind(kind) == EquipmentChange.Kind.REMOVED) != (agreed_kw is not None):
        raise Refusal("A removal, and only a removal, needs an agreed contract power.", field="agreed_kw")
    least = rule.demand_floor
    if agreed_kw is not None and agreed_kw != least and (agreed_kw % 1 or not 1 <= agreed_kw <= LARGEST_SIZE):
        raise Refusal("Give whole kW, or the least power of {kw} kW.", field="agreed_kw", kw=least)
    if contract.equipment_changes.filter(day=day).exists():
        raise Refusal("An equipment change is already recorded for that day.", field="day")
    change = contract.equipment_changes.create(day=day, kind=kind, agreed_kw=agreed_kw)
    event = record_event(contract=contract, kind=Kind.EQUIPMENT, act=act, day=day, after=_facts(change))
    if agreed_kw:
        issue_after_change(contract=contract, event=event)
    return change


@transaction.atomic
def withdraw_equipment_change(*, change: EquipmentChange, act: Audit) -> None:
    contract = change.contract
    locked_state(contract).check_unbilled(change.day, field="")
    if not contract.equipment_changes.filter(pk=change.pk).delete()[0]:
        raise Refusal("This has already been withdrawn.")
    event = record_event(
        contract=contract, kind=Kind.EQUIPMENT_WITHDRAWN, act=act, day=change.day, before=_facts(change)
    )
    if change.agreed_kw:
        issue_after_change(contract=contract, event=event)


def _facts(change: EquipmentChange) -> dict[str, object]:
    return {"kind": change.kind, "agreed_kw": change.agreed_kw}
