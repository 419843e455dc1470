"""An old file must not undo what customers have since changed by themselves."""

from collections.abc import Sequence

from django.utils.translation import gettext

from billing.contracts.batches import matching
from billing.contracts.importing.entries import Entry
from billing.contracts.models import ContractEvent, FormerAddress
from billing.contracts.records import Register


def pass_over_outdated(entries: Sequence[Entry], register: Register) -> list[str]:
    """Put the stored address or card in place of one that the customer gave up, with a note for each."""
    customer_ids = [customer.pk for customer in register.customers.values()]
    addresses = set(
        matching(FormerAddress.objects.values_list("customer", "email"), "customer", customer_ids)
    )
    events = ContractEvent.objects.filter(kind=ContractEvent.Kind.NANACO).values_list("contract", "changes")
    contract_ids = [record.contract.pk for record in register.records.values()]
    cards = {(pk, old) for pk, changes in matching(events, "contract", contract_ids) for _, old, _ in changes}
    notes = []
    for entry in entries:
        values = entry.values
        code = values.get("contract_id", "")
        record = register.records.get(code)
        contract = record.contract if record else None
        customer = register.customers.get(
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
