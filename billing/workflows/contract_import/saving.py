"""The history entries that an imported row makes."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

from django.db.models import Model

from billing.contracts import audit
from billing.contracts.audit import Audit, Kind
from billing.contracts.logins import logins_for
from billing.contracts.models import (
    Conditions,
    Contract,
    ContractEvent,
    Customer,
    EligibilityException,
    LevyRelief,
    SupplyPoint,
)
from billing.contracts.plan_selection import unsaved_exception
from billing.contracts.sizing import size_working
from billing.contracts.state import terms_for
from billing.workflows.contract_import.pending import PendingContract
from common.db import batches
from tariffs.book import TariffBook


def events_of(draft: PendingContract, act: Audit, book: TariffBook) -> Iterator[ContractEvent]:
    record, stored, contract = draft.record, draft.stored, draft.record.contract
    details, reliefs = audit.contract_facts(contract), audit.relief_facts(record.reliefs)
    if stored is None:
        facts = details | _chosen(draft, book, new_plan=True) | reliefs
        yield audit.unsaved_event(contract, Kind.MOVE_IN, act, day=contract.start, after=facts)
        return
    former = stored.conditions_on(draft.since)
    was, end = audit.contract_facts(stored.contract), {"end": details.pop("end")}
    former_end = {"end": was.pop("end")}
    chosen = _chosen(draft, book, new_plan=former.plan_id != draft.conditions.plan_id)
    steps = [
        (Kind.AMENDED, None, was, details),
        (Kind.RELIEF, None, audit.relief_facts(stored.reliefs), reliefs),
        (Kind.MOVE_OUT if contract.end else Kind.MOVE_OUT_WITHDRAWN, contract.end, former_end, end),
    ]
    if draft.conditions_changed:
        change = Kind.CORRECTION if draft.corrects_billed else Kind.CHANGE
        steps.insert(1, (change, draft.since, _facts(former, book), chosen))
    for kind, day, before, after in steps:
        event = audit.unsaved_event(contract, kind, act, day=day, before=before, after=after)
        if event.changes:
            yield event


def _chosen(draft: PendingContract, book: TariffBook, *, new_plan: bool) -> dict[str, object]:
    """Importing a row confirms what only staff can check."""
    values = draft.entry.values
    return _facts(draft.conditions, book) | {
        "size_working": size_working(*map(values.get, ("breaker_amperes", "wiring", "connected_load_kva"))),
        "confirmed": terms_for(draft.conditions, book).eligibility.confirm if new_plan else (),
    }


def _facts(conditions: Conditions, book: TariffBook) -> dict[str, object]:
    return audit.conditions_facts(conditions, book.versions(conditions.plan_id)[0].plan.name)


def release_supply_points(*, drafts: Sequence[PendingContract]) -> None:
    """Close the contracts about to be rewritten, so that a point can pass between two in any order."""
    for batch in batches(
        draft.record.contract.pk for draft in drafts if draft.stored and draft.contract_changed
    ):
        Contract.objects.filter(pk__in=batch).update(end=date.max)


def save_customers(*, customers: Sequence[Customer]) -> None:
    logins = logins_for(emails=[customer.email for customer in customers])
    for customer in customers:
        customer.user_id = logins[customer.email.lower()].pk
    _write(Customer, customers)


def save_contracts(*, drafts: Sequence[PendingContract], act: Audit, book: TariffBook) -> None:
    """A reserve's main contract must be saved already, or be among these."""
    contracts = [draft.record.contract for draft in drafts if draft.contract_changed]
    points = {contract.supply_point.number: contract.supply_point for contract in contracts}
    SupplyPoint.objects.bulk_create(point for point in points.values() if point.pk is None)
    _write(Contract, [contract for contract in contracts if contract.main_contract is None])
    _write(Contract, [contract for contract in contracts if contract.main_contract is not None])
    _replace_dated_rows(Conditions, "conditions", drafts)
    _replace_dated_rows(LevyRelief, "reliefs", drafts)
    EligibilityException.objects.bulk_create(
        unsaved_exception(draft.record.contract, rule, draft.entry.values["exception"], act, draft.since)
        for draft in drafts
        for rule in draft.waivers
    )
    ContractEvent.objects.bulk_create(event for draft in drafts for event in events_of(draft, act, book))


def _write(model: type[Model], rows: Sequence[Any]) -> None:
    stored = [row for row in rows if row.pk is not None]
    model._default_manager.bulk_create(row for row in rows if row.pk is None)
    # An upsert, because bulk_update builds a CASE for every field of every row and is many times slower.
    fields = [field.name for field in model._meta.fields if not field.primary_key]
    model._default_manager.bulk_create(
        stored, update_conflicts=True, unique_fields=["id"], update_fields=fields
    )


def _replace_dated_rows(model: type[Model], name: str, drafts: Sequence[PendingContract]) -> None:
    dropped, added = [], []
    for draft in drafts:
        rows = getattr(draft.record, name)
        dropped += [row.pk for row in getattr(draft.stored, name, ()) if row not in rows]
        for row in rows:
            if row.pk is None:
                row.contract_id = draft.record.contract.pk
                added.append(row)
    model._default_manager.filter(pk__in=dropped).delete()
    model._default_manager.bulk_create(added)
