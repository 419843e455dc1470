"""Save checked customers and contracts in bulk, with their history."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

from django.db.models import Model

from billing.contracts.audit import Audit, Kind, conditions_facts, contract_facts, relief_facts, unsaved_event
from billing.contracts.logins import assign_logins
from billing.contracts.models import (
    Conditions,
    Contract,
    ContractEvent,
    Customer,
    EligibilityException,
    HeldOption,
    LevyRelief,
    SupplyPoint,
)
from billing.contracts.options import option_facts
from billing.contracts.plan_selection import unsaved_exception
from billing.contracts.sizing import SIZING_INPUTS, size_working
from billing.contracts.state import terms_for
from billing.receivables.debits.applications import withdraw_open_applications
from billing.workflows.contract_import.pending import PendingContract, PendingContracts
from common.db import batches
from tariffs.book import TariffBook


def release_supply_points(*, batch: Sequence[PendingContract]) -> None:
    """Close the contracts about to be rewritten, so that a point can pass between two in any order."""
    for ids in batches(
        pending.state.contract.pk for pending in batch if pending.stored and pending.contract_changed
    ):
        Contract.objects.filter(pk__in=ids).update(end=date.max)


def save_customers(*, customers: Sequence[Customer]) -> None:
    assign_logins(customers=customers)
    _write(Customer, customers)


def record_customer_changes(*, staged: PendingContracts, audit: Audit) -> None:
    """Add each changed customer's details to the history of the contracts that they already had."""
    histories = {
        code: facts for code in staged.customers.changed if (facts := staged.customers.history(code))
    }
    events = (
        unsaved_event(state.contract, Kind.CUSTOMER, audit, before=facts[0], after=facts[1])
        for state in staged.contract_set.states.values()
        if state.contract.pk and (facts := histories.get(state.contract.customer.code))
    )
    for batch in batches(events):
        ContractEvent.objects.bulk_create(batch)


def save_contracts(*, batch: Sequence[PendingContract], audit: Audit, book: TariffBook) -> None:
    """Save a batch of contracts with their dated rows, exceptions and history.

    A reserve's main contract must be saved already, or be in the batch.
    """
    contracts = [pending.state.contract for pending in batch if pending.contract_changed]
    points = {contract.supply_point.number: contract.supply_point for contract in contracts}
    SupplyPoint.objects.bulk_create(point for point in points.values() if point.pk is None)
    given_away = [
        pending.stored.contract.pk
        for pending in batch
        if pending.stored and pending.stored.contract.customer_id != pending.state.contract.customer.pk
    ]
    withdraw_open_applications(contract_ids=given_away, now=audit.at)
    _write(Contract, [contract for contract in contracts if contract.main_contract is None])
    _write(Contract, [contract for contract in contracts if contract.main_contract is not None])
    _replace_dated_rows(Conditions, "conditions", batch)
    _replace_dated_rows(LevyRelief, "reliefs", batch)
    _replace_dated_rows(HeldOption, "options", batch)
    EligibilityException.objects.bulk_create(
        unsaved_exception(
            pending.state.contract, rule, pending.entry.values["exception"], audit, pending.since
        )
        for pending in batch
        for rule in pending.waivers
    )
    ContractEvent.objects.bulk_create(
        event for pending in batch for event in _events_of(pending, audit, book)
    )


def _write(model: type[Model], rows: Sequence[Any]) -> None:
    stored = [row for row in rows if row.pk is not None]
    model._default_manager.bulk_create(row for row in rows if row.pk is None)
    # An upsert, because bulk_update builds a CASE for every field of every row and is many times slower.
    fields = [field.name for field in model._meta.fields if not field.primary_key]
    model._default_manager.bulk_create(
        stored, update_conflicts=True, unique_fields=["id"], update_fields=fields
    )


def _replace_dated_rows(model: type[Model], name: str, batch: Sequence[PendingContract]) -> None:
    dropped, added = [], []
    for pending in batch:
        rows = getattr(pending.state, name)
        dropped += [row.pk for row in getattr(pending.stored, name, ()) if row not in rows]
        for row in rows:
            if row.pk is None:
                row.contract_id = pending.state.contract.pk
                added.append(row)
    model._default_manager.filter(pk__in=dropped).delete()
    model._default_manager.bulk_create(added)


def _events_of(pending: PendingContract, audit: Audit, book: TariffBook) -> Iterator[ContractEvent]:
    """Yield a history entry for each kind of change that the row makes."""
    state, stored, contract = pending.state, pending.stored, pending.state.contract
    details, reliefs = contract_facts(contract), relief_facts(state.reliefs)
    if stored is None:
        facts = (
            details
            | _chosen(pending, book, new_plan=True)
            | reliefs
            | option_facts(state, contract.start, book)
        )
        yield unsaved_event(contract, Kind.MOVE_IN, audit, day=contract.start, after=facts)
        return
    former = stored.conditions_on(pending.since)
    was, end = contract_facts(stored.contract), {"end": details.pop("end")}
    former_end = {"end": was.pop("end")}
    chosen = _chosen(pending, book, new_plan=former.plan_id != pending.conditions.plan_id)
    steps = [
        (Kind.AMENDED, None, was, details),
        (Kind.RELIEF, None, relief_facts(stored.reliefs), reliefs),
        (Kind.MOVE_OUT if contract.end else Kind.MOVE_OUT_WITHDRAWN, contract.end, former_end, end),
    ]
    if pending.conditions_changed or pending.options_changed:
        change = Kind.CORRECTION if state.is_billed(pending.since) else Kind.CHANGE
        had, has = (option_facts(each, pending.since, book) for each in (stored, state))
        if pending.conditions_changed:
            had, has = _facts(former, book) | had, chosen | has
        steps.insert(1, (change, pending.since, had, has))
    for kind, day, before, after in steps:
        event = unsaved_event(contract, kind, audit, day=day, before=before, after=after)
        if event.changes:
            yield event


def _chosen(pending: PendingContract, book: TariffBook, *, new_plan: bool) -> dict[str, object]:
    """The row's conditions as history facts. Importing a row confirms what only staff can check."""
    values = pending.entry.values
    return _facts(pending.conditions, book) | {
        "size_working": size_working(*map(values.get, SIZING_INPUTS)),
        "confirmed": terms_for(pending.conditions, book).eligibility.confirm if new_plan else (),
    }


def _facts(conditions: Conditions, book: TariffBook) -> dict[str, object]:
    return conditions_facts(conditions, book.versions(conditions.plan_id)[0].plan.name)
