"""A contract's member numbers in points schemes other than nanaco.

A scheme is known by its Japanese name. A contract keeps a number for each, so that after a change of plan
the former plan's points still have somewhere to go.
"""

from collections.abc import Iterable

from django.db import transaction

from billing.contracts.audit import Audit, Kind, member_facts, record_event
from billing.contracts.locking import lock_contract_rows
from billing.contracts.models import Conditions, Contract
from common.errors import Refusal, excerpt
from common.text import Text, localised
from tariffs.book import TariffBook
from tariffs.terms.points import Points

# A scheme's name, and the rule that checks its numbers.
Scheme = tuple[Text, Points]


def schemes_of(conditions: Iterable[Conditions], book: TariffBook) -> dict[str, Scheme]:
    """The schemes of these rows' plans by Japanese name, earliest first."""
    rules = (version.terms.points for row in conditions for version in book.versions(row.plan_id))
    return {rule.scheme.ja: (rule.scheme, rule) for rule in rules if rule and rule.scheme}


def with_number(contract: Contract, scheme: Scheme, number: str) -> dict[str, str]:
    """The contract's member numbers with this one put in, or with none for the scheme if it is blank."""
    name, rule = scheme
    if number and not rule.fits(number):
        raise Refusal(
            "“{value}” is not a member number of {scheme}.",
            field="member_number",
            value=excerpt(number),
            scheme=localised(name),
        )
    return {key: each for key, each in (contract.member_numbers | {name.ja: number}).items() if each}


@transaction.atomic
def set_member_number(
    *, contract: Contract, scheme: str, member_number: str, act: Audit, kind: str = Kind.AMENDED
) -> None:
    """Set a number, as parsed, and add that to the history. Points still pending go to it too."""
    lock_contract_rows([contract.pk])
    stored = Contract.objects.get(pk=contract.pk)
    schemes = schemes_of(stored.conditions.all(), TariffBook())
    if scheme not in schemes:
        raise Refusal("This does not apply to the plan.", field="scheme")
    before = member_facts(stored)
    stored.member_numbers = with_number(stored, schemes[scheme], member_number)
    if before != (after := member_facts(stored)):
        stored.save(update_fields=["member_numbers"])
        record_event(contract=stored, kind=kind, act=act, before=before, after=after)


def member_numbers_of(contract: Contract, book: TariffBook) -> list[tuple[str, str]]:
    """Each of the contract's schemes in the reader's language, with its number or else ""."""
    schemes = schemes_of(contract.conditions.all(), book)
    return [(localised(name), contract.member_numbers.get(key, "")) for key, (name, _) in schemes.items()]
