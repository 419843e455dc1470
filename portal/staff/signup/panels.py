"""What staff see of an application."""

from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext as _

from billing.contracts.models import Contract
from billing.signup.models import Application
from billing.signup.switching import planned_start
from common.formats import long_date
from portal.signup import facts
from portal.staff.core.components import Alert, Facts, Panel, admin_url, anchor, facts_of, link

_TRACKING = ["requested_on", "matched_on", "meter_change", "reading_day"]


def application_panels(application: Application) -> list[Panel]:
    names = ["status", "submitted_at", *(_TRACKING if application.is_switch else [])]
    names += [name for name in ("message", "closed_at", "customer", "contract") if getattr(application, name)]
    progress = facts_of(application, names)
    if application.is_open and (start := planned_start(application)):
        progress.append((_("Planned start of supply"), long_date(start)))
    paper = application.paper
    progress.append((paper.get_kind_display(), anchor(admin_url(paper, "change", paper.pk), paper.number)))
    return [
        *_move_warnings(application),
        *_warnings(application),
        Facts(_("Progress of the application"), progress),
        Facts(_("What was applied for"), facts.facts_of(application)),
    ]


def _move_warnings(application: Application) -> list[Alert]:
    if not (application.move and application.outlives_its_move):
        return []
    text = _("The move that this came with was withdrawn or declined. Ask the customer before you accept.")
    return [Alert(text, "warning", [link(application.move)])]


def _warnings(application: Application) -> list[Alert]:
    """What the applicant is never told: who else has, or has asked for, the supply point."""
    if application.switch_to_cancel:
        text = _("Declined or withdrawn after the switch was requested. Cancel it in the switching system.")
        return [Alert(text, "danger")]
    if not (application.is_open and application.supply_point):
        return []
    since = planned_start(application) or timezone.localdate()
    contracts = Contract.objects.filter(
        Q(end=None) | Q(end__gt=since), supply_point__number=application.supply_point
    )
    others = Application.objects.filter(supply_point=application.supply_point, status__in=Application.OPEN)
    found = {
        _("We already supply this point. That contract must end before this one starts."): contracts,
        _("Another open application is for the same supply point."): others.exclude(pk=application.pk),
    }
    return [Alert(text, "warning", [link(each) for each in rows]) for text, rows in found.items() if rows]
