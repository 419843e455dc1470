"""What a version's pages say about it: whether it is ready, what differs, and who changed what."""

from collections.abc import Iterator

from django.conf import settings
from django.http import HttpRequest
from django.utils.formats import date_format
from django.utils.timezone import localtime
from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from billing.previews.publishing import misfits
from common.text import localised
from portal.staff.core.components import EMPTY, Alert, Facts, Panel, Table, admin_url, badge, facts_of
from portal.staff.tariffs.editor.effect import preview_panels
from tariffs.comparing import Difference, differences
from tariffs.drafts import approval_of, predecessor
from tariffs.models import AdjustmentUnit, PlanVersion, PublishedFuelUnit, SpotDay, VersionEvent
from tariffs.plan_files.templates import sample_warning
from tariffs.terms import Terms
from tariffs.wording import describe_terms


def review_panels(request: HttpRequest, version: PlanVersion) -> list[Panel]:
    facts = Facts(
        _("plan version"),
        [*facts_of(version, ["plan", "effective_from"]), (_("status"), status_badge(version))],
    )
    if version.published_at:
        return [*_figure_reminders(version), facts, *difference_panels(version), *_history(version)]
    return [
        *readiness(version),
        facts,
        *difference_panels(version),
        *preview_panels(request, version),
        *_history(version),
    ]


def status_badge(version: PlanVersion) -> str:
    if version.published_at:
        return badge(pgettext("version status", "Published"), "success")
    return badge(pgettext("version status", "Draft"), "warning")


def readiness(draft: PlanVersion) -> list[Panel]:
    alerts: list[Panel] = [Alert(warning, "danger")] if (warning := sample_warning(draft)) else []
    if found := misfits(draft, draft.effective_from):
        line = _("{reason} (contracts: {contracts:,}, such as {example})")
        text = _("This draft cannot be published, because these contracts could not be billed on it.")
        alerts.append(Alert(text, "danger", [line.format(**misfit._asdict()) for misfit in found[:10]]))
    if approval := approval_of(draft):
        alerts.append(Alert(_("Approved by {user}.").format(user=approval.user), "success"))
    elif settings.TARIFF_SECOND_APPROVAL:
        alerts.append(Alert(_("Someone who did not work on this draft must approve it first."), "warning"))
    return [*alerts, *_figure_reminders(draft)]


def _figure_reminders(version: PlanVersion) -> Iterator[Panel]:
    """An alert for each monthly figure that the version needs, and of which none has ever been entered."""
    plan, terms = version.plan, version.terms
    for figure in terms.figures:
        if figure.source == "fuel_unit" and not plan.fuel_units.exists():
            text = _("This plan needs a published fuel unit for each bill month. Enter the first one.")
            yield Alert(text, "warning", url=admin_url(PublishedFuelUnit, "add", plan=plan.pk))
        elif figure.source == "plan_unit" and not plan.adjustment_units.filter(code=figure.code).exists():
            text = _("This plan needs a unit of “{name}” for each bill month. Enter the first one.")
            url = admin_url(AdjustmentUnit, "add", plan=plan.pk, code=figure.code)
            yield Alert(text.format(name=localised(figure.name or plan.name)), "warning", url=url)
    needs_spot = terms.follows_spot
    if needs_spot and not SpotDay.objects.filter(area=terms.area).exists():
        yield Alert(_("This plan needs its area's spot prices. Import JEPX's file."), "warning")


def difference_panels(version: PlanVersion) -> list[Panel]:
    earlier = predecessor(version)
    if earlier is None:
        return []
    day = date_format(earlier.effective_from)
    rows = [
        (each.section, each.label, each.old, "→", each.new) for each in _changes(earlier.terms, version.terms)
    ]
    if not rows:
        return [Alert(_("Nothing differs from the version in force from {day}.").format(day=day))]
    headings = [pgettext("terms", "Section"), _("Rule"), _("Before the change"), "", _("After the change")]
    title = _("What differs from the version in force from {day}").format(day=day)
    return [Table(title, headings, rows, style="differences")]


def _changes(old: Terms, new: Terms) -> list[Difference]:
    """The differences that customers are told of, and those of clauses and assumed readings."""
    changes = [*differences(old, new), *_clause_changes(old, new)]
    title = _("Assumed readings")
    changes += [
        Difference(title, EMPTY, localised(text), EMPTY) for text in old.assumed if text not in new.assumed
    ]
    changes += [
        Difference(title, EMPTY, EMPTY, localised(text)) for text in new.assumed if text not in old.assumed
    ]
    if old != new and not changes:
        return [Difference(EMPTY, _("A translation, or a rule that no price depends on"), EMPTY, EMPTY)]
    return changes


def _clause_changes(old: Terms, new: Terms) -> Iterator[Difference]:
    before = {row.key: row.clause for section in describe_terms(old) for row in section.rows}
    for section in describe_terms(new):
        for was, now in dict.fromkeys((before.get(row.key, row.clause), row.clause) for row in section.rows):
            if was != now:
                yield Difference(section.title, _("Clause"), was or EMPTY, now or EMPTY)


def _history(version: PlanVersion) -> list[Panel]:
    events = list(version.events.select_related("user"))
    rows = [
        (
            date_format(localtime(event.at), "DATETIME_FORMAT"),
            event.user or _("{name} (by command)").format(name=event.operator),
            event.get_kind_display(),
            "\n".join(_step(earlier, event)) or EMPTY,
        )
        for earlier, event in zip(events[:1] + events, events, strict=False)
    ]
    headings = [
        pgettext("version history", "When"),
        pgettext("version history", "Who"),
        pgettext("version history", "Step"),
        pgettext("version history", "What changed"),
    ]
    return [Table(_("History of this version"), headings, rows[::-1])] if rows else []


def _step(earlier: VersionEvent, event: VersionEvent) -> Iterator[str]:
    if earlier.effective_from != event.effective_from:
        days = [date_format(each.effective_from) for each in (earlier, event)]
        yield _("in force from") + ": " + " → ".join(days)
    for change in _changes(earlier.terms, event.terms):
        yield f"{change.section} / {change.label}: {change.old} → {change.new}"
