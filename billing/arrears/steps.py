"""Taking the steps. Each locks first and is drafted afresh, so a payment made since its preview stops it."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import date, datetime
from functools import partial
from typing import Any

from django.conf import settings
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from billing.arrears.drafts import LATEST_DAY, Draft, debts_of, draft_step, final_notices
from billing.arrears.held_money import possibly_theirs
from billing.arrears.letters import NoticeWriter
from billing.arrears.models import Debtor, Kind, Step
from billing.arrears.work_list import work_list
from billing.contracts.audit import Audit
from billing.contracts.locking import lock_contracts, lock_customers
from billing.contracts.models import Contract
from billing.receivables.models import LedgerEntry
from billing.receivables.payments import write_off
from billing.statements.mail.outbox import queue_mail
from billing.statements.models import Mail
from billing.workflows.lifecycle.final_bills import FinalBill
from billing.workflows.lifecycle.moves import move_out
from common.db import batches
from common.errors import Refusal

NOTICES_AT_ONCE = 500


def due_for_final_notice(today: date) -> QuerySet[Any]:
    return work_list(today).filter(next_step=Kind.FINAL_NOTICE, next_on__lte=today)


@transaction.atomic
def send_final_notices(*, customer_ids: Collection[int], act: Audit, unattended: bool = False) -> int:
    """Send a final notice to those of these customers who are still due for one, and return how many.

    `unattended` leaves to staff those whose money may be in the holding account.
    """
    lock_customers(customer_ids)
    debtors = list(due_for_final_notice(act.today).filter(pk__in=customer_ids))
    drafts = final_notices(debtors, act.today)
    doubtful = possibly_theirs(drafts) if unattended else {}
    return len(_send([draft for draft in drafts if draft.customer.pk not in doubtful], act))


def send_automatic_final_notices(*, now: datetime) -> int:
    """Send every final notice that is due, if the setting allows it, and return how many."""
    if not settings.FINAL_NOTICE_AUTOMATIC:
        return 0
    due = list(due_for_final_notice(timezone.localdate(now)).order_by("pk").values_list("pk", flat=True))
    send = partial(send_final_notices, act=Audit(by="", at=now), unattended=True)
    return sum(send(customer_ids=ids) for ids in batches(due, NOTICES_AT_ONCE))


@transaction.atomic
def send_notice(*, customer_id: int, kind: str, act: Audit, day: date | None = None, shown: str = "") -> Step:
    """Send a final or termination notice. `shown` is the fingerprint of the draft that someone agreed to."""
    return _send([_agreed(customer_id, kind, act, shown, day)], act)[0]


@transaction.atomic
def terminate(*, customer_id: int, act: Audit, shown: str = "") -> dict[Contract, FinalBill]:
    """End today the named contracts that are still unpaid, and return how each one's final bill stands.

    Supply has gone on since the named day, so the end is never dated back to it.
    """
    lock_contracts(list(Contract.objects.filter(customer=customer_id).values_list("pk", flat=True)))
    draft = _agreed(customer_id, Kind.TERMINATION, act, shown)
    draft.customer.steps.filter(kind=Kind.TERMINATION_NOTICE).end(Step.Ending.CARRIED_OUT, act.today)
    _record([draft], act)
    # A reserve ends with its main contract.
    mains = [each for each in draft.contracts if each.main_contract not in draft.contracts]
    act = replace(act, for_non_payment=True)
    return {each: move_out(contract=each, end=draft.day, act=act) for each in mains}


@transaction.atomic
def write_off_arrears(*, customer_id: int, act: Audit, shown: str = "") -> Step:
    """Write off all that is overdue as bad debt, for the reason in `act`."""
    draft = _agreed(customer_id, Kind.WRITE_OFF, act, shown)
    [step] = _record([draft], act)
    Step.objects.filter(pk=step.pk).end(Step.Ending.CARRIED_OUT, act.today)
    for debt in draft.debts:
        write_off(
            invoice=debt.invoice,
            kind=LedgerEntry.Kind.BAD_DEBT,
            reason=act.reason,
            today=act.today,
            recorded_by=act.by,
        )
    return step


@transaction.atomic
def record_promise(*, customer_id: int, day: date, act: Audit) -> Step:
    """Record a promise to pay what is overdue by `day`, in place of any earlier one."""
    first, last = act.today, act.today + LATEST_DAY
    if not first <= day <= last:
        raise Refusal("Choose a day from {first} to {last}.", field="day", first=first, last=last)
    lock_customers([customer_id])
    debts = debts_of([customer_id], act.today)[customer_id]
    if not debts:
        raise Refusal("Nothing is overdue any more, so no step is taken.")
    return _record([Draft(Kind.PROMISE, Debtor.objects.get(pk=customer_id), day, debts)], act)[0]


def _agreed(customer_id: int, kind: str, act: Audit, shown: str, day: date | None = None) -> Draft:
    lock_customers([customer_id])
    draft = draft_step(customer_id=customer_id, kind=kind, today=act.today, day=day)
    if shown and shown != draft.fingerprint:
        raise Refusal("Nothing has been done, as the outcome has changed. Check it again.")
    return draft


def _record(drafts: Sequence[Draft], act: Audit) -> list[Step]:
    """Save drafts of one kind, each in place of its customer's earlier step of that kind."""
    earlier = Step.objects.filter(customer__in=[each.customer.pk for each in drafts], kind=drafts[0].kind)
    earlier.end(Step.Ending.REPLACED, act.today)
    steps = Step.objects.bulk_create(
        Step(
            customer_id=each.customer.pk,
            kind=each.kind,
            day=each.day,
            amount=sum(debt.outstanding for debt in each.named),
            note=act.reason,
            recorded_by=act.by,
            recorded_at=act.at,
        )
        for each in drafts
    )
    link = Step.invoices.through
    link.objects.bulk_create(
        link(step_id=step.pk, invoice_id=debt.pk)
        for step, draft in zip(steps, drafts, strict=True)
        for debt in draft.named
    )
    return steps


def _send(drafts: Sequence[Draft], act: Audit) -> list[Step]:
    if not drafts:
        return []
    steps, writer = _record(drafts, act), NoticeWriter(act.today)
    letters = [writer.notice(draft, f"arrears:{step.pk}") for step, draft in zip(steps, drafts, strict=True)]
    queue_mail(letters=letters, now=act.at)
    mails = dict(Mail.objects.filter(key__in=[each.key for each in letters]).values_list("key", "pk"))
    for step, letter in zip(steps, letters, strict=True):
        step.mail_id = mails[letter.key]
    Step.objects.bulk_update(steps, ["mail"])
    return steps
