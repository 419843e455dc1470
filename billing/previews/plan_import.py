"""Storing the plans of a file as drafts or published versions, all or none."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

from django.conf import settings
from django.db import transaction
from django.utils.translation import gettext as _

from billing.contracts.locking import lock_tariffs
from billing.previews.publishing import publish_draft
from common.errors import Refusal
from common.tables import Problems
from tariffs import drafts
from tariffs.models import Plan, PlanVersion
from tariffs.plan_files import FiledPlan
from tariffs.plan_files.templates import sample_warning


@dataclass(frozen=True)
class Imported:
    """What became of a file's plan: `outcome` is drafted, published or unchanged."""

    version: PlanVersion
    outcome: str
    notes: list[str]


@transaction.atomic
def import_plans(
    *, plans: Sequence[FiledPlan], file: str, publish: bool, user: drafts.Author, today: date, now: datetime
) -> list[Imported]:
    """Add a version for each plan, unless it has one with the same start and terms. Raises `BadFile`."""
    lock_tariffs(to_change=True)
    problems, results = Problems(file), []
    for filed in plans:
        try:
            results.append(_import_plan(filed, publish, user, today, now))
        except Refusal as refusal:
            problems.add(filed.source.at(refusal.field).refusal(refusal))
    problems.raise_if_any()
    return results


def _import_plan(
    filed: FiledPlan, publish: bool, user: drafts.Author, today: date, now: datetime
) -> Imported:
    names = {"name_ja": filed.name.ja, "name_en": filed.name.en}
    plan = Plan.objects.get_or_create(code=filed.code, defaults=names)[0]
    start, outcome, notes = filed.effective_from, "unchanged", []
    if plan.name != filed.name:
        notes.append(_("The plan keeps its name, {name}. Change it on the plan's page.").format(name=plan))
    same = [each for each in plan.versions.filter(effective_from=start) if each.terms == filed.terms]
    version = max(
        same, key=lambda each: (bool(each.published_at), bool(drafts.approval_of(each))), default=None
    )
    if version is None:
        version = drafts.draft_version(plan=plan, terms=filed.terms, effective_from=start, user=user, now=now)
        outcome = "drafted"
    if not version.published_at and (warning := sample_warning(version)):
        notes.append(warning)
    if publish and not version.published_at:
        if settings.TARIFF_SECOND_APPROVAL and not drafts.approval_of(version):
            raise Refusal(
                "Import it as a draft first. It can be published once someone else has approved it."
            )
        if publish_draft(
            version=version, revision=version.revision, effective_from=start, user=user, today=today, now=now
        ):
            notes.append(_("The plan's customers are being notified."))
        version.refresh_from_db()
        outcome = "published"
    if outcome == "unchanged":
        notes.append(_("It already has this version, so nothing was changed."))
    return Imported(version, outcome, notes)
