"""Keep what customers have changed themselves, over the old values in a contracts file."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from django.utils.translation import gettext

from billing.contracts.audit import member_facts
from billing.contracts.banks.accounts import NUMBER_FIELDS, read_account
from billing.contracts.models import Contract, ContractEvent, Customer, FormerAddress
from billing.contracts.state import ContractSet
from billing.workflows.contract_import.entries import Entry
from billing.workflows.contract_import.headings import SITE_POSTCODE
from common.db import filter_in_batches
from common.errors import Refusal

Kind = ContractEvent.Kind
# A customer's or contract's id, a field, and a value that it had before the customer changed it.
Replaced = set[tuple[int, str, str]]


def keep_customer_changes(entries: Sequence[Entry], contract_set: ContractSet) -> list[str]:
    """Edit the entries so that they undo nothing, and return a note for each value kept."""
    customer_ids = [customer.pk for customer in contract_set.customers.values()]
    emails = filter_in_batches(
        FormerAddress.objects.values_list("customer", "email"), "customer", customer_ids
    )
    of_customers = _replaced([Kind.CONTACT], "contract__customer", customer_ids)
    of_customers |= {(pk, "email", email) for pk, email in emails}
    contract_ids = [state.contract.pk for state in contract_set.states.values()]
    of_contracts = _replaced([Kind.NANACO, Kind.MEMBER_NUMBER, Kind.ACCOUNT], "contract", contract_ids)
    changed = {pk for pk, _, _ in of_contracts}
    notes = []
    for entry in entries:
        values, kept = entry.values, list[str]()
        code = values.get("contract_id", "")
        state = contract_set.states.get(code)
        customer = contract_set.customers.get(
            values.get("customer_id") or (state.contract.customer.code if state else "")
        )
        if customer:
            kept += _keep_contact(values, customer, of_customers)
        if state and state.contract.pk in changed:
            kept += _keep_numbers(values, state.contract, of_contracts)
        notes += [f"{code}: {note}" for note in kept]
    return notes


def _replaced(kinds: list[Kind], owner: str, ids: Iterable[int]) -> Replaced:
    events = ContractEvent.objects.filter(kind__in=kinds).values_list(owner, "changes")
    return {
        (pk, name, old or "")
        for pk, changes in filter_in_batches(events, owner, ids)
        for name, old, _ in changes
    }


def _keep_contact(values: dict[str, Any], customer: Customer, replaced: Replaced) -> Iterator[str]:
    def is_old(column: str, name: str) -> bool:
        given = values.get(column)
        return (customer.pk, name, given) in replaced and given != getattr(customer, name)

    email = (values.get("email") or "").lower()
    if (customer.pk, "email", email) in replaced and email != customer.email.lower():
        values["email"] = customer.email
        yield gettext("The customer has replaced this e-mail address. Theirs is kept.")
    if is_old("phone", "phone"):
        values["phone"] = customer.phone
        yield gettext("The customer has replaced this phone number. Theirs is kept.")
    has_old_address = is_old("billing_address", "address")
    # A new address may well have the postcode of an old one.
    is_elsewhere = values.get("billing_address") not in (None, "", customer.address)
    old_postcodes = [each for each in ("postcode", SITE_POSTCODE) if is_old(each, "postcode")]
    if has_old_address or (old_postcodes and not is_elsewhere):
        values.pop(SITE_POSTCODE, None)
        values |= {"billing_address": customer.address, "postcode": customer.postcode}
        yield gettext("The customer has replaced this postal address. Theirs is kept.")


def _keep_numbers(values: dict[str, Any], contract: Contract, replaced: Replaced) -> Iterator[str]:
    card = values.get("nanaco") or ""
    if "nanaco" in values and (contract.pk, "nanaco", card) in replaced and card != contract.nanaco:
        values["nanaco"] = contract.nanaco
        yield gettext("The customer has replaced this nanaco number. Theirs is kept.")
    number, numbers = values.get("member_number") or "", member_facts(contract)
    is_old = any((contract.pk, name, number) in replaced for name in numbers)
    if "member_number" in values and is_old and number not in numbers.values():
        del values["member_number"]
        yield gettext("The customer has replaced this member number. Theirs is kept.")
    with suppress(Refusal):  # It is reported when the row is applied.
        account = read_account(
            {name: values[name] or "" for name in NUMBER_FIELDS if name in values}, contract
        )
        if "account_holder" in values:
            account["account_holder"] = values["account_holder"] or ""
        undone = {(contract.pk, name, new) for name, new in account.items() if new != getattr(contract, name)}
        if undone and undone <= replaced:
            for name in (*NUMBER_FIELDS, "account_holder", "mandate_confirmed"):
                values.pop(name, None)
            yield gettext("The customer has replaced this bank account. Theirs is kept.")
