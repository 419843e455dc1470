"""Publishing a draft plan version, once it is approved and can bill every contract on the plan."""

from collections import Counter
from datetime import date, datetime
from typing import NamedTuple

from django.conf import settings
from django.db import transaction
from django.db.models import Count, Min

from billing.contracts.locking import lock_tariffs
from billing.contracts.models import PRICED_OPTIONS, SIZE_FIELDS, Conditions, Contract
from billing.contracts.validation import faults
from billing.notices.audience import conditions_since
from billing.notices.models import Notice
from billing.notices.plans import publish_version
from common.errors import Refusal
from tariffs import drafts
from tariffs.models import PlanVersion

_PRICED_BY = (*SIZE_FIELDS, "rates", *PRICED_OPTIONS)


class Misfit(NamedTuple):
    """A reason why contracts could not be billed on a draft, with their number and one contract's ID."""

    reason: str
    contracts: int
    example: str


def misfits(draft: PlanVersion, start: date) -> list[Misfit]:
    """Why contracts that have the plan from `start` on could not be billed on the draft, commonest first."""
    rows = conditions_since(start).filter(plan=draft.plan_id)
    counts: Counter[str] = Counter()
    examples: dict[str, str] = {}
    # Contracts that are alike are checked once. Only whether there is a nanaco number matters.
    for nanaco, alike in (("", rows.filter(contract__nanaco="")), ("any", rows.exclude(contract__nanaco=""))):
        shapes = alike.values(*_PRICED_BY, "contract__bill_by_month_of_use").annotate(
            count=Count("contract", distinct=True), example=Min("contract__code")
        )
        for shape in shapes:
            contract = Contract(
                nanaco=nanaco, reading_day=1, bill_by_month_of_use=shape["contract__bill_by_month_of_use"]
            )
            conditions = Conditions(**{name: shape[name] for name in _PRICED_BY})
            for reason in map(str, faults(contract, conditions, draft.terms)):
                counts[reason] += shape["count"]
                examples.setdefault(reason, shape["example"])
    return [Misfit(reason, count, examples[reason]) for reason, count in counts.most_common()]


@transaction.atomic
def publish_draft(
    *,
    version: PlanVersion,
    revision: int,
    effective_from: date,
    user: drafts.Author,
    today: date,
    now: datetime,
) -> Notice | None:
    """Freeze the draft, and return the notice to its customers if there is one."""
    lock_tariffs(to_change=True)
    draft = drafts.lock_draft(version, revision)
    if settings.TARIFF_SECOND_APPROVAL:
        if not drafts.approval_of(draft):
            raise Refusal("Someone who did not work on this draft must approve it first.")
        if effective_from != draft.effective_from:
            raise Refusal(
                "The draft was approved to start on {day}."
                " For another day, edit it and have it approved again.",
                field="effective_from",
                day=draft.effective_from,
            )
    if found := misfits(draft, effective_from):
        raise Refusal(
            "Some contracts, such as {code}, could not be billed on this version. {reason}",
            code=found[0].example,
            reason=found[0].reason,
        )
    draft.effective_from = effective_from
    draft.save(update_fields=["effective_from"])
    drafts.record_event(version=draft, kind=drafts.Kind.PUBLISHED, user=user, now=now)
    return publish_version(version=draft, today=today, now=now)
