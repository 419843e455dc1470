"""Who is in arrears, how far the chasing has got, and what may be done next.

The order of the steps and their waits are written only here, in SQL. The list sorts by the result, and each
step checks it before it acts.
"""

from datetime import date, timedelta
from typing import Any

from django.conf import settings
from django.db import models
from django.db.models import (
    Case,
    Exists,
    F,
    FilteredRelation,
    Func,
    Max,
    Min,
    OuterRef,
    Q,
    QuerySet,
    Subquery,
    Sum,
    Value,
    When,
)
from django.db.models.functions import Cast, Coalesce, Greatest, NullIf, TruncDate
from django.utils.translation import gettext_lazy as _

from billing.arrears.models import DAYS_IN_POST, NOTICE_PERIOD, Debtor, Kind, Step
from billing.contracts.models import CustomerNote
from billing.receivables.models import LedgerEntry, Receivable, debit_awaited, paid_at_shop
from billing.receivables.reminders import WAS_BILLED
from billing.receivables.status import is_overdue
from billing.statements.models import Mail

# Stands in for a missing day, as SQLite's greatest of anything and NULL is NULL.
_LONG_AGO = Value(date(1900, 1, 1))
_OWNER = "invoice__customer"
_UNSENT = [status for status in Mail.Status if status not in Mail.DELIVERED]
_NOT_WITHDRAWN = [status for status in Mail.Status if status != Mail.Status.WITHDRAWN]
_HAS_FINAL = Q(final__mail__status__in=_NOT_WITHDRAWN)
_HAS_NOTICE = Q(notice__mail__status__in=_NOT_WITHDRAWN)


class Pause(models.TextChoices):
    """Why the next step waits for something other than its usual day."""

    PAYMENT = "payment", _("A payment is under way")
    LETTER = "letter", _("The last letter has not gone out")
    STATEMENT = "statement", _("The statement has not gone out")
    PROMISE = "promise", _("Promised to pay")


def work_list(today: date) -> QuerySet[Any]:
    """The customers in arrears, as `with_state` gives them.

    Those who have been chased stay on it while a payment is under way.
    """
    chased = Q(reminded_on__isnull=False) | Q(
        invoice__customer__in=Step.objects.standing().values("customer")
    )
    late = Receivable.objects.unpaid().filter(is_overdue(today) | chased, due_on__lt=today)
    return with_state(Debtor.objects.filter(pk__in=late.values(_OWNER)), today)


def waiting_for_staff(today: date) -> QuerySet[Any]:
    """The customers whose next step is due. An automatic one counts once its day has passed without it."""
    return work_list(today).filter(is_for_staff(today))


def is_for_staff(today: date) -> Q:
    """The condition of `waiting_for_staff`."""
    automatic = {
        Kind.REMINDER: settings.REMINDER_AFTER_DAYS,
        Kind.FINAL_NOTICE: settings.FINAL_NOTICE_AUTOMATIC,
    }
    by_itself = Q(next_on=today, next_step__in=[kind for kind, is_on in automatic.items() if is_on])
    return Q(next_on__lte=today) & ~by_itself


def with_state(debtors: QuerySet[Debtor], today: date) -> QuerySet[Any]:
    """Add where each customer stands, in the same query.

    `owed` and `oldest_due` are of the bills past their due date. `reached` and `next_step` are `Kind`s.
    `next_on` is the first day for that step, and None while a `pause` has no known end. `promised_on` and
    `named_day` are the days of a standing promise and termination notice. `last_contact` is the later of
    `last_letter` and `last_note`.
    """
    past_due = Receivable.objects.unpaid().filter(invoice__customer=OuterRef("pk"), due_on__lt=today)
    letters = Mail.objects.filter(
        Q(key__startswith="reminder:") | Q(key__startswith="arrears:"), status__in=Mail.DELIVERED
    )
    rows = debtors.alias(
        final=_unended(Kind.FINAL_NOTICE),
        notice=_unended(Kind.TERMINATION_NOTICE),
        termination=_unended(Kind.TERMINATION),
        promise=_unended(Kind.PROMISE),
    ).annotate(
        owed=Coalesce(_each(past_due, Sum("outstanding"), _OWNER), 0, output_field=models.BigIntegerField()),
        oldest_due=_each(past_due, Min("due_on"), _OWNER),
        promised_on=F("promise__day"),
        named_day=Case(When(_HAS_NOTICE, then="notice__day")),
        last_letter=_each(letters, Max(TruncDate("attempted_at"))),
        last_note=_each(CustomerNote.objects.filter(is_contact=True), Max("day")),
        last_contact=NullIf(_latest(F("last_letter"), F("last_note")), _LONG_AGO),
        reached=Case(
            When(_HAS_NOTICE, then=Value(Kind.TERMINATION_NOTICE)),
            When(termination__isnull=False, then=Value(Kind.TERMINATION)),
            When(_HAS_FINAL, then=Value(Kind.FINAL_NOTICE)),
            When(Exists(_reminded(past_due)), then=Value(Kind.REMINDER)),
            default=Value(""),
        ),
    )
    return _with_next_step(rows, past_due, today)


def usual_termination_day(today: date) -> date:
    """The day that a notice written today names, which leaves it time to be printed or sent again."""
    return today + NOTICE_PERIOD + timedelta(settings.TERMINATION_NOTICE_SPARE_DAYS)


def named_by(*kinds: str) -> Q:
    """The receivables that a standing step of one of these kinds is about."""
    return Q(invoice__in=Step.objects.standing().filter(kind__in=kinds).values("invoices"))


def supplied_on(day: date) -> Q:
    """The receivables whose contract does not end by that day."""
    return Q(invoice__contract__end=None) | Q(invoice__contract__end__gt=day)


def grounds_for_notice(today: date) -> Q:
    """The receivables for which a termination notice may name their contract."""
    return named_by(Kind.FINAL_NOTICE, Kind.TERMINATION_NOTICE) & supplied_on(usual_termination_day(today))


def _with_next_step(rows: QuerySet[Any], past_due: QuerySet[Receivable], today: date) -> QuerySet[Any]:
    unwarned = _reminded(past_due).filter(~named_by(Kind.FINAL_NOTICE))
    reminded = _each(unwarned.filter(~Q(letter_status__in=_UNSENT)), Min("reminder_out"), _OWNER)
    reversals = [LedgerEntry.Kind.REVERSAL, LedgerEntry.Kind.WRITE_OFF_REVERSAL]
    reopened = _each(LedgerEntry.objects.filter(kind__in=reversals), Max(Coalesce("entered_on", "day")))
    final_out, notice_out = _went_out("final"), _went_out("notice")
    in_time = Q(notice__day__gte=_after(Coalesce(notice_out, Value(today)), NOTICE_PERIOD.days))
    after_arrival = _after(TruncDate("notice__mail__attempted_at"), DAYS_IN_POST + NOTICE_PERIOD.days)
    stale_before = today - timedelta(settings.TERMINATION_WITHIN_DAYS)
    to_end = past_due.filter(named_by(Kind.TERMINATION_NOTICE), supplied_on(today))
    first_due = _each(past_due.filter(WAS_BILLED), Min("due_on"), _OWNER)

    # The first row that applies gives the step and its day. A day of NULL waits for a letter to go out.
    ladder = [
        (
            in_time & Q(Exists(to_end), notice__day__gte=stale_before),
            Kind.TERMINATION,
            Case(
                When(notice__mail__status=Mail.Status.SENT, then="notice__day"),
                When(notice__mail__status=Mail.Status.PRINTED, then=Greatest("notice__day", after_arrival)),
            ),
        ),
        (
            Exists(past_due.filter(grounds_for_notice(today))),
            Kind.TERMINATION_NOTICE,
            Case(
                When(_HAS_NOTICE, then=Value(today)),
                default=_after(final_out, settings.TERMINATION_NOTICE_AFTER_DAYS + 1),
            ),
        ),
        (
            Exists(unwarned),
            Kind.FINAL_NOTICE,
            _after(_not_before(reminded, reopened), settings.FINAL_NOTICE_AFTER_DAYS),
        ),
        (
            _HAS_FINAL,
            Kind.WRITE_OFF,
            _after(_not_before(final_out, F("termination__day")), settings.WRITE_OFF_AFTER_DAYS),
        ),
    ]
    reminder_day = _after(first_due, max(settings.REMINDER_AFTER_DAYS, 1))
    usual_day = Case(*(When(applies, then=day) for applies, _kind, day in ladder), default=reminder_day)
    is_paying = Exists(past_due.filter(debit_awaited() | paid_at_shop()))
    return rows.annotate(
        next_step=Case(
            *(When(applies, then=Value(kind)) for applies, kind, _day in ladder), default=Value(Kind.REMINDER)
        ),
        is_paying=is_paying,
        next_on=Case(When(~is_paying, then=_not_before(usual_day, _after(F("promise__day"), 1)))),
    )


def pause_of(debtor: Any, today: date) -> Pause | None:
    """What holds up the next step of a row from `with_state`."""
    if debtor.is_paying:
        return Pause.PAYMENT
    if debtor.next_on is None:
        return Pause.STATEMENT if debtor.next_step == Kind.REMINDER else Pause.LETTER
    return Pause.PROMISE if debtor.promised_on and debtor.promised_on >= today else None


def _reminded(receivables: QuerySet[Receivable]) -> QuerySet[Any]:
    """Those with a reminder that was not withdrawn, with its `letter_status` and the day `reminder_out`."""
    day = Cast(OuterRef("reminded_on"), models.CharField())
    parts = [Value("reminder:"), OuterRef("invoice__number"), Value(":"), day]
    # `Concat` nests its parts, deeper than SQLite's parser can follow here.
    key = Func(*parts, template="(%(expressions)s)", arg_joiner=" || ", output_field=models.CharField())
    letter = Mail.objects.filter(key=key)
    return receivables.alias(
        letter_status=Coalesce(Subquery(letter.values("status")), Value("")),
        reminder_out=Coalesce(Subquery(letter.values(day=TruncDate("attempted_at"))), "reminded_on"),
    ).filter(~Q(letter_status=Mail.Status.WITHDRAWN), reminded_on__isnull=False)


def _unended(kind: str) -> FilteredRelation:
    return FilteredRelation("steps", condition=Q(steps__kind=kind, steps__ended_on=None))


def _went_out(step: str) -> Case:
    delivered = Q(**{f"{step}__mail__status__in": Mail.DELIVERED})
    return Case(When(delivered, then=TruncDate(f"{step}__mail__attempted_at")))


def _each(rows: QuerySet[Any], figure: Any, owner: str = "customer") -> Subquery:
    """One aggregate over each customer's own rows."""
    theirs = rows.filter(**{owner: OuterRef("pk")}).order_by()
    return Subquery(theirs.values(owner).annotate(figure=figure).values("figure"))


def _after(day: Any, days: int) -> Cast:
    return Cast(day + timedelta(days), models.DateField())


def _latest(*days: Any) -> Greatest:
    return Greatest(*(Coalesce(day, _LONG_AGO) for day in days))


def _not_before(day: Any, limit: Any) -> NullIf:
    """The later of the two, NULL if `day` is, and `day` if there is no limit."""
    never = Value(date(9999, 1, 1))
    return NullIf(Greatest(Coalesce(day, never), Coalesce(limit, _LONG_AGO)), never)
