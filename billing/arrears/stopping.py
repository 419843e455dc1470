"""What stops or pauses the steps: payment, a promise, or a change of mind."""

from collections.abc import Collection, Sequence
from datetime import date, timedelta
from typing import Any

from django.conf import settings
from django.db import transaction
from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.utils import timezone

from billing.arrears.letters import NoticeWriter
from billing.arrears.models import NOTICE_PERIOD, Kind, Step, StepQuerySet
from billing.contracts.audit import Audit
from billing.contracts.locking import lock_customers
from billing.receivables.models import Receivable
from billing.statements.mail.outbox import queue_mail
from billing.statements.models import Mail
from common.errors import Refusal


def promised_customers(today: date) -> QuerySet[Any]:
    """The keys of the customers whose promised day has not passed."""
    return Step.objects.unended().filter(kind=Kind.PROMISE, day__gte=today).values("customer")


def letters_to_withdraw(mails: Sequence[Mail], today: date) -> list[int]:
    """Of these unsent letters, the notices that a promise pauses, that have ended, or that are too late.

    A final notice is too late once half of the days that it gives have gone.
    """
    half_the_days = timedelta(settings.TERMINATION_NOTICE_AFTER_DAYS // 2)
    void = (
        Q(customer__in=promised_customers(today))
        | Q(ended_on__isnull=False)
        | Q(kind=Kind.FINAL_NOTICE, day__lt=today + half_the_days)
        | Q(kind=Kind.TERMINATION_NOTICE, day__lt=today + NOTICE_PERIOD)
    )
    return list(Step.objects.filter(void, mail__in=mails).values_list("mail", flat=True))


def end_settled_steps(*, customer_ids: Collection[int], today: date, **signal: Any) -> None:
    """End these locked customers' steps that have nothing left open, and retract their termination notices.

    It runs in the transaction of every payment, correction and write-off.
    """
    steps = Step.objects.unended().filter(customer__in=customer_ids)
    if not steps.exists():
        return
    _follow_reissues(steps)
    named = Receivable.objects.filter(invoice__arrears_steps=OuterRef("pk"))
    settled = steps.filter(~Exists(named.filter(outstanding__gt=0)))
    # A write-off sends no mail.
    _retract(settled.filter(~Exists(named.filter(written_off__gt=0))), today, is_settled=True)
    settled.end(Step.Ending.SETTLED, today)


@transaction.atomic
def withdraw_step(*, customer_id: int, kind: str, act: Audit) -> None:
    """Withdraw a promise, or a termination notice, of which the customer is then told."""
    lock_customers([customer_id])
    steps = Step.objects.unended().filter(customer=customer_id, kind=kind)
    _retract(steps, act.today, is_settled=False)
    if not steps.end(Step.Ending.WITHDRAWN, act.today):
        raise Refusal("It no longer stands, so there is nothing to withdraw.")


def _follow_reissues(steps: StepQuerySet) -> None:
    """Carry steps over to reissued invoices. A corrected amount has a new due date, and starts afresh."""
    link = Step.invoices.through
    reissued = link.objects.filter(
        step__in=steps, invoice__replacement__receivable__due_on=F("invoice__receivable__due_on")
    )
    pairs = reissued.values_list("step", "invoice__replacement")
    link.objects.bulk_create(
        (link(step_id=step, invoice_id=new) for step, new in pairs), ignore_conflicts=True
    )


def _retract(steps: StepQuerySet, today: date, *, is_settled: bool) -> None:
    """Tell those who may have seen a termination notice, as a letter or in the portal, that it is void."""
    may_have_gone = Mail.objects.filter(Q(status__in=Mail.DELIVERED) | Mail.DOUBT_SO_FAR, pk=OuterRef("mail"))
    told = Step.objects.filter(Exists(may_have_gone), kind=Kind.TERMINATION_NOTICE).values("customer")
    seen = steps.filter(Q(customer__in=told) | Q(customer__user__isnull=False), kind=Kind.TERMINATION_NOTICE)
    if notices := list(seen.select_related("customer")):
        writer = NoticeWriter(today)
        letters = [writer.retraction(notice, is_settled=is_settled) for notice in notices]
        queue_mail(letters=letters, now=timezone.now())
