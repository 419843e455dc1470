"""Write checked drafts in bulk."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from django.db.models import Model

from billing.contracts.batches import batches
from billing.contracts.choices import unsaved_exception
from billing.contracts.history import Act
from billing.contracts.importing.drafts import Draft
from billing.contracts.importing.events import events_of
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
from tariffs.book import TariffBook


def release_supply_points(*, drafts: Sequence[Draft]) -> None:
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


def save_contracts(*, drafts: Sequence[Draft], act: Act, book: TariffBook) -> None:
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


def _replace_dated_rows(model: type[Model], name: str, drafts: Sequence[Draft]) -> None:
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
