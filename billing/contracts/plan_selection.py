"""The plan and size chosen for a contract, and saving them with any exceptions that they need."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from billing.contracts import audit
from billing.contracts.commitments import COMMITMENT_RULES
from billing.contracts.models import Conditions, Contract, EligibilityException, HeldOption, LevyRelief
from billing.contracts.sizing import set_size, size_working, work_out_size
from billing.contracts.state import terms_for
from common.errors import Refusal
from common.text import Text, localised
from tariffs.book import TariffBook


@dataclass(frozen=True, kw_only=True)
class PlanSelection:
    """A plan, size and prices chosen for a contract, with what staff have confirmed and waived.

    `conditions` are unsaved, and their size may be left to the main breaker or the connected load.
    `confirmed` holds the plan's `eligibility.confirm` items that staff have checked. `exception` is the
    reason for waiving whichever eligibility rules and commitments the selection breaks.
    """

    conditions: Conditions
    breaker_amperes: int | None = None
    wiring: str | None = None
    connected_load_kva: Decimal | None = None
    confirmed: Collection[Text] = ()
    exception: str = ""

    def conditions_from(self, day: date, book: TariffBook) -> Conditions:
        """Date the conditions from `day`, work out their size and return them."""
        conditions = self.conditions
        conditions.effective_from = day
        terms = terms_for(conditions, book)
        size = work_out_size(
            terms,
            breaker_amperes=self.breaker_amperes,
            wiring=self.wiring,
            connected_load_kva=self.connected_load_kva,
        )
        set_size(conditions, terms, size, given=terms.size and getattr(conditions, terms.size.unit))
        return conditions

    @property
    def working(self) -> str:
        return size_working(self.breaker_amperes, self.wiring, self.connected_load_kva)

    def facts(self, book: TariffBook, *, new_plan: bool) -> dict[str, object]:
        """The selection as history facts. Refuses a new plan until all its items are confirmed."""
        asked = terms_for(self.conditions, book).eligibility.confirm if new_plan else ()
        if lacking := [localised(each) for each in asked if each not in self.confirmed]:
            raise Refusal("Confirm this first: {items}", field="confirmed", items=" / ".join(lacking))
        notes = {"size_working": self.working, "confirmed": asked}
        return audit.conditions_facts(self.conditions, self.conditions.plan.name) | notes


def check_waived(breaches: dict[str, Refusal], exception: str) -> None:
    """Raise the first breach, unless `exception` gives a valid reason for waiving them."""
    if exception:
        audit.check_line(exception, field="exception", max_length=audit.LONGEST_REASON)
    elif breaches:
        raise next(iter(breaches.values()))


def unsaved_exception(
    contract: Contract, rule: str, reason: str, act: audit.Audit, day: date
) -> EligibilityException:
    """Build the exception to one rule. An exception to a commitment covers only the change on `day`."""
    return EligibilityException(
        contract=contract,
        rule=rule,
        reason=reason,
        change_day=day if rule in COMMITMENT_RULES else None,
        recorded_by=act.by,
        recorded_at=act.at,
    )


def record_exceptions(
    *, contract: Contract, rules: Iterable[str], reason: str, act: audit.Audit, day: date
) -> None:
    EligibilityException.objects.bulk_create(
        unsaved_exception(contract, rule, reason, act, day) for rule in rules
    )


def save_dated_rows(
    *, contract: Contract, relation: str, rows: Sequence[Conditions | LevyRelief | HeldOption]
) -> None:
    """Make `rows` the whole of the contract's conditions, reliefs or options."""
    getattr(contract, relation).exclude(pk__in=[row.pk for row in rows if row.pk]).delete()
    for row in rows:
        if row.pk is None:
            row.contract = contract
            row.save()
