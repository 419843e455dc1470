"""The Zengin customer number (顧客番号), by which the bank knows a contract's direct debit."""

from billing.contracts.models import Contract
from common.db import filter_in_batches
from common.errors import Refusal
from common.values import parse_digits

# Reserved for generated numbers. It cannot clash with the older per-debit numbers, which begin with a year.
_GIVEN_PREFIX = "9090909090"


def mandate_number_of(contract: Contract) -> str:
    """The contract's mandate number: the one entered, or else a lasting one made from its id."""
    return contract.mandate_number or _given_number(contract)


def parse_mandate_number(text: str) -> str:
    return parse_digits(text, length=20, pad=True)


def mandate_number_faults(contracts: list[Contract]) -> dict[str, Refusal]:
    """Refusals, by contract ID, for numbers that would be reserved or shared once these are saved."""
    numbered = [contract for contract in contracts if contract.mandate_number]
    codes = {contract.code for contract in contracts}
    stored = Contract.objects.values_list("mandate_number", "code")
    found = filter_in_batches(stored, "mandate_number", {contract.mandate_number for contract in numbered})
    holders = {number: code for number, code in found if code not in codes}
    faults = {}
    for contract in numbered:
        number = contract.mandate_number
        if number.startswith(_GIVEN_PREFIX) and number != _given_number(contract):
            faults[contract.code] = Refusal(
                "Numbers that begin with {prefix} are kept for contracts that have none.",
                field="mandate_number",
                prefix=_GIVEN_PREFIX,
            )
        elif (holder := holders.setdefault(number, contract.code)) != contract.code:
            faults[contract.code] = Refusal(
                "Contract {code} has the same mandate number.", field="mandate_number", code=holder
            )
    return faults


def _given_number(contract: Contract) -> str:
    return f"{_GIVEN_PREFIX}{contract.pk:010}" if contract.pk else ""
