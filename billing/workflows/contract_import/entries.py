"""Read the rows of a contracts file as typed values."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from django.utils.translation import gettext

from billing.contracts.columns import CORE, PARSERS, RATE_PREFIX, parse_rate
from billing.contracts.models import ContractEvent, FormerAddress
from billing.contracts.state import ContractSet
from common.db import filter_in_batches
from common.errors import Refusal
from common.tables import Table

MOST_ROWS = 250_000


@dataclass(slots=True)
class Entry:
    """One parsed row. `values` has None for a blank cell, and no key for an absent or refused one."""

    table: Table
    row: int
    values: dict[str, Any]
    refused: tuple[str, ...] = ()

    def refuse(self, cause: Refusal) -> None:
        """List a problem under the refusal's field, unless that cell has one already."""
        if cause.field not in self.refused:
            self.refused += (cause.field,)
            self.table.problems.add(cause, row=self.row, column=self.table.heading(cause.field))

    @contextmanager
    def listing_refusal(self) -> Iterator[None]:
        """Catch a `Refusal`, and list it as a problem of this row."""
        try:
            yield
        except Refusal as refusal:
            self.refuse(refusal)


def read_entries(table: Table) -> Iterator[Entry]:
    parsers = {
        column: PARSERS.get(column, parse_rate)
        for column in table.positions
        if column in PARSERS or column.startswith(RATE_PREFIX)
    }
    for count, row in enumerate(table, 1):
        if count > MOST_ROWS:
            raise table.problems.fatal(Refusal("The file has more than {limit} rows.", limit=MOST_ROWS))
        if not row.ok:
            continue  # Its cells are out of line with the headings, so each would only add a false problem.
        entry = Entry(table, row.number, {})
        for column, parse in parsers.items():
            row.ok = True
            value = row.require(column, parse) if column in CORE else row.get(column, parse)
            if row.ok:
                entry.values[column] = value
            else:
                entry.refused += (column,)
        yield entry


def ignored_columns(table: Table) -> list[str]:
    return [table.heading(column) for column in table.other_columns if not column.startswith(RATE_PREFIX)]


def keep_customer_changes(entries: Sequence[Entry], contract_set: ContractSet) -> list[str]:
    """Keep e-mail addresses and nanaco numbers that customers have changed, over the file's old ones.

    Edits the entries, and returns a note for each value kept.
    """
    customer_ids = [customer.pk for customer in contract_set.customers.values()]
    addresses = set(
        filter_in_batches(FormerAddress.objects.values_list("customer", "email"), "customer", customer_ids)
    )
    events = ContractEvent.objects.filter(kind=ContractEvent.Kind.NANACO).values_list("contract", "changes")
    contract_ids = [state.contract.pk for state in contract_set.states.values()]
    cards = {
        (pk, old)
        for pk, changes in filter_in_batches(events, "contract", contract_ids)
        for _, old, _ in changes
    }
    notes = []
    for entry in entries:
        values = entry.values
        code = values.get("contract_id", "")
        state = contract_set.states.get(code)
        contract = state.contract if state else None
        customer = contract_set.customers.get(
            values.get("customer_id") or (contract.customer.code if contract else "")
        )
        email, card = (values.get("email") or "").lower(), values.get("nanaco") or None
        if customer and (customer.pk, email) in addresses and email != customer.email.lower():
            values["email"] = customer.email
            notes.append(
                f"{code}: " + gettext("The customer has replaced this e-mail address. Theirs is kept.")
            )
        if contract and "nanaco" in values and (contract.pk, card) in cards and card != contract.nanaco:
            values["nanaco"] = contract.nanaco
            notes.append(
                f"{code}: " + gettext("The customer has replaced this nanaco number. Theirs is kept.")
            )
    return notes
