"""Part a large contracts file into groups of rows that no rule spans, so that few are in memory at once."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from billing.contracts.state import ContractSet
from billing.workflows.contract_import.entries import Entry

GROUP_ROWS = 10_000
_STORED = -1


def independent_groups(
    entries: Sequence[Entry], stored: ContractSet
) -> Iterator[tuple[list[Entry], ContractSet]]:
    """Yield the rows in groups, each in the file's order and with the stored data that it concerns.

    Rows that share a contract, customer, supply point or mandate number stay together, however many they
    are. So do all that concern something stored, which is locked in one go.
    """
    leaders = _leaders(entries, stored)
    group: list[int] = []
    for _, related in groupby(sorted(range(len(entries)), key=leaders.__getitem__), leaders.__getitem__):
        if len(group) >= GROUP_ROWS:
            yield [entries[index] for index in sorted(group)], stored
            group, stored = [], ContractSet({}, {}, {})
        group += related
    yield [entries[index] for index in sorted(group)], stored


def _leaders(entries: Sequence[Entry], stored: ContractSet) -> list[int]:
    """For each entry, the first to which a chain of shared values leads, or `_STORED`. A union-find."""
    parents = [*range(len(entries)), _STORED]

    def leader(index: int) -> int:
        while parents[index] != index:
            parents[index] = parents[parents[index]]
            index = parents[index]
        return index

    contracts = [state.contract for state in stored.states.values()]
    for columns, known in [
        (["contract_id", "main_contract"], list(stored.states)),
        (["customer_id"], list(stored.customers)),
        (["supply_point"], list(stored.points)),
        (["mandate_number"], [contract.mandate_number for contract in contracts]),
    ]:
        firsts = dict.fromkeys(known, _STORED)
        for index, entry in enumerate(entries):
            for value in filter(None, map(entry.values.get, columns)):
                earlier, later = sorted([leader(index), leader(firsts.setdefault(value, index))])
                parents[later] = earlier
    return [leader(index) for index in range(len(entries))]
