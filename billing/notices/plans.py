"""Changing a plan's terms and withdrawing it, each together with its notice."""

from dataclasses import asdict
from datetime import date, datetime, timedelta
from functools import partial
from itertools import groupby

from django.db import transaction
from django.db.models import F, Max
from django.utils.translation import gettext as _

from billing.contracts.locking import lock_tariffs
from billing.invoicing.models import Invoice
from billing.notices.announcing import Wording, announce
from billing.notices.audience import conditions_since, contracts_on
from billing.notices.models import Notice
from common.errors import Refusal
from common.formats import long_date
from tariffs.comparing import differences, may_raise_a_bill
from tariffs.models import Plan, PlanVersion
from tariffs.terms import Terms


@transaction.atomic
def publish_version(*, version: PlanVersion, today: date, now: datetime) -> Notice | None:
    """Publish a saved draft of a plan's terms, and announce it to the plan's customers.

    A plan's first version gets no notice, nor does one that has already started.
    """
    lock_tariffs(to_change=True)
    plan = Plan.objects.select_for_update().get(pk=version.plan_id)
    draft = plan.versions.get(pk=version.pk)
    if draft.published_at:
        raise Refusal("This version is already published.")
    start, terms = draft.effective_from, draft.terms
    latest = plan.versions.exclude(published_at=None).last()
    respond_by = None
    if latest:
        _check_start(plan, latest, start)
        respond_by = _check_notice_period(plan, latest.terms, terms, start, today)
    plan.versions.filter(pk=draft.pk).update(published_at=now)
    version.published_at = now
    if latest is None or start <= today:
        return None
    return announce(
        kind=Notice.Kind.PRICE_CHANGE,
        occasion=f"version:{draft.pk}",
        word=partial(_word_change, plan, latest.terms, terms, start, respond_by),
        plans=[plan],
        effective_on=start,
        respond_by=respond_by,
        today=today,
    )


@transaction.atomic
def withdraw_plan(*, plan: Plan, day: date, today: date) -> Notice:
    """Close the plan now, and announce that it supplies no day from `day` on."""
    if Plan.objects.select_for_update().get(pk=plan.pk).withdrawn_from:
        raise Refusal("This has already been announced.")
    if day <= today:
        raise Refusal("Customers must be told beforehand, so the date must be after today.", field="day")
    _check_unbilled(plan, day, field="day")
    Plan.objects.filter(pk=plan.pk).update(withdrawn_from=day)
    plan.withdrawn_from = day
    last_day = day - timedelta(1)
    return announce(
        kind=Notice.Kind.WITHDRAWAL,
        occasion=f"withdrawal:{plan.pk}",
        word=partial(_word_withdrawal, plan, day, last_day),
        plans=[plan],
        effective_on=day,
        respond_by=last_day,
        today=today,
    )


def _check_start(plan: Plan, latest: PlanVersion, start: date) -> None:
    if start <= latest.effective_from:
        raise Refusal(
            "A new version must start after the latest one, which starts on {day}.",
            field="effective_from",
            day=latest.effective_from,
        )
    if plan.withdrawn_from and start >= plan.withdrawn_from:
        raise Refusal("This plan is withdrawn from {day}.", field="effective_from", day=plan.withdrawn_from)
    _check_unbilled(plan, start, field="effective_from")


def _check_unbilled(plan: Plan, day: date, *, field: str) -> None:
    billed = conditions_since(day).filter(
        plan=plan,
        contract__invoices__status=Invoice.Status.ISSUED,
        contract__invoices__kind__in=[Invoice.Kind.PERIOD, Invoice.Kind.ONE_OFFS],
        contract__invoices__end__gt=F("effective_from"),
    )
    until = billed.aggregate(until=Max("contract__invoices__end"))["until"]
    if until and day < until:
        raise Refusal(
            "The days before {day} are billed, so a change cannot begin earlier.", field=field, day=until
        )


def _check_notice_period(plan: Plan, old: Terms, new: Terms, start: date, today: date) -> date | None:
    """Refuse a change at too short notice, and return the last day to turn it down, if any."""
    # Customers agreed to the old terms, so those set the period.
    days = old.changes.price_rise_notice_days if may_raise_a_bill(old, new) else 0
    deadline = start - timedelta(days)
    if today < deadline:
        return deadline if days else None
    if not contracts_on([plan], since=min(start, today)).exists():
        return None
    if not days:
        raise Refusal(
            "Customers must be told beforehand, so the date must be after today.", field="effective_from"
        )
    raise Refusal(
        "This could raise a bill, so it must be announced more than {days} days ahead. "
        "It can start on {day}.",
        field="effective_from",
        days=days,
        day=today + timedelta(days + 1),
    )


def _word_change(plan: Plan, old: Terms, new: Terms, start: date, respond_by: date | None) -> Wording:
    facts = {"plan": plan, "day": long_date(start)}
    line = _("{label}: {old} → {new}")
    changes = [
        "\n".join([f"■ {section}", *(line.format(**asdict(row)) for row in rows)])
        for section, rows in groupby(differences(old, new), lambda row: row.section)
    ]
    paragraphs = [
        _("The terms of {plan} change for electricity used from {day}. Prices include tax.").format(**facts),
        *(changes or [_("No price changes.")]),
    ]
    if respond_by:
        choice = _(
            "If you do not accept this, you can ask in the portal, until {deadline}, to change plan or to "
            "end your contract. If we have no request by then, you are taken to have accepted the new prices."
        )
        paragraphs.append(choice.format(deadline=long_date(respond_by)))
    return Wording(_("Changes to {plan} from {day}").format(**facts), paragraphs)


def _word_withdrawal(plan: Plan, day: date, last_day: date) -> Wording:
    facts = {"plan": plan, "day": long_date(day), "last_day": long_date(last_day)}
    paragraphs = [
        _("We are withdrawing {plan} on {day}. Its last day is {last_day}."),
        _("Please ask in the portal, by {last_day}, to change plan or to end your contract."),
    ]
    return Wording(
        _("{plan} is withdrawn on {day}").format(**facts), [text.format(**facts) for text in paragraphs]
    )
