"""Creating, editing, approving and discarding draft plan versions.

A change to a draft names the revision that its user saw, and is refused if there has been another since.
"""

from datetime import date, datetime

from django.contrib.auth.models import User
from django.db import IntegrityError, transaction
from django.db.models import Q

from common.errors import Refusal
from common.text import Text
from tariffs.models import Plan, PlanVersion, VersionEvent
from tariffs.terms import Terms

Kind = VersionEvent.Kind
# A login, or the name of whoever runs a command.
Author = User | str


@transaction.atomic
def draft_plan(
    *, code: str, name: Text, terms: Terms, effective_from: date, user: User, now: datetime
) -> PlanVersion:
    try:
        with transaction.atomic():
            plan = Plan.objects.create(code=code, name_ja=name.ja, name_en=name.en)
    except IntegrityError:
        raise Refusal("Another plan has this code.", field="code") from None
    return draft_version(plan=plan, terms=terms, effective_from=effective_from, user=user, now=now)


@transaction.atomic
def draft_version(
    *, plan: Plan, terms: Terms, effective_from: date, user: Author, now: datetime
) -> PlanVersion:
    draft = plan.versions.create(effective_from=effective_from, document=terms.model_dump(mode="json"))
    record_event(version=draft, kind=Kind.DRAFTED, user=user, now=now)
    return draft


@transaction.atomic
def edit_draft(
    *, version: PlanVersion, revision: int, terms: Terms, effective_from: date, user: User, now: datetime
) -> bool:
    """Save a draft, and say whether it changed. A change is a new revision, to approve and preview."""
    draft = lock_draft(version, revision)
    if (draft.terms, draft.effective_from) == (terms, effective_from):
        return False
    draft.document, draft.effective_from = terms.model_dump(mode="json"), effective_from
    draft.revision += 1
    draft.save(update_fields=["document", "effective_from", "revision"])
    record_event(version=draft, kind=Kind.EDITED, user=user, now=now)
    return True


@transaction.atomic
def approve_draft(*, version: PlanVersion, revision: int, user: User, now: datetime) -> None:
    draft = lock_draft(version, revision)
    if draft.events.filter(
        Q(user=user) | Q(operator=user.get_username()), kind__in=[Kind.DRAFTED, Kind.EDITED]
    ).exists():
        raise Refusal("You worked on this draft, so someone else must approve it.")
    if approval_of(draft):
        raise Refusal("This draft is already approved.")
    record_event(version=draft, kind=Kind.APPROVED, user=user, now=now)


@transaction.atomic
def discard_draft(*, version: PlanVersion, revision: int) -> None:
    lock_draft(version, revision).delete()


def approval_of(version: PlanVersion) -> VersionEvent | None:
    return version.events.filter(kind=Kind.APPROVED, revision=version.revision).first()


def predecessor(version: PlanVersion) -> PlanVersion | None:
    """The published version that this one follows, or that a draft would follow."""
    published = version.plan.versions.exclude(published_at=None)
    if version.published_at:
        published = published.filter(effective_from__lt=version.effective_from)
    return published.last()


def lock_draft(version: PlanVersion, revision: int) -> PlanVersion:
    """Lock the draft's plan and reload the draft. Refuses one that is gone, published or edited since."""
    plan = Plan.objects.select_for_update().get(pk=version.plan_id)
    draft = plan.versions.filter(pk=version.pk).first()
    if draft is None:
        raise Refusal("This draft has been discarded.")
    if draft.published_at:
        raise Refusal("This version is already published.")
    if draft.revision != revision:
        raise Refusal(
            "The draft has been edited since you opened this page. Open it again to see the changes."
        )
    return draft


def record_event(*, version: PlanVersion, kind: Kind, user: Author, now: datetime) -> None:
    version.events.create(
        revision=version.revision,
        kind=kind,
        user=None if isinstance(user, str) else user,
        operator=user if isinstance(user, str) else "",
        at=now,
        effective_from=version.effective_from,
        document=version.document,
    )
