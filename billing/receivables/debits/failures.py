"""What follows a failed debit: a retry or a suspended mandate, a mail, and a task for staff."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

from django.db.models import Exists, OuterRef, Q, QuerySet, Subquery
from django.utils import translation

from billing.contracts.audit import Audit, Kind, unsaved_event
from billing.contracts.models import ContractEvent
from billing.invoicing.due_dates import next_bank_day
from billing.receivables.debits.dates import soonest_debit_date
from billing.receivables.debits.mandates import suspensions
from billing.receivables.models import Debit, Receivable
from billing.receivables.models.debits import debits_of
from billing.receivables.reminders import LetterWriter
from billing.receivables.status import PaymentStatus, payment_summary, with_payment_status
from billing.statements.mail.letters import Letter
from billing.statements.mail.outbox import queue_mail
from common.db import batches, filter_in_batches
from common.i18n import in_both_languages


def follow_up(*, debit_ids: Sequence[int], audit: Audit) -> None:
    """Set retry days, record suspensions and mail the customers. Call it as the failures are saved."""
    failed = Debit.objects.with_invoices().select_related("invoice__contract").order_by("pk")
    debits = list(filter_in_batches(failed, "pk", debit_ids))
    _set_retry_days(debits, audit.today)
    suspending = set(filter_in_batches(suspensions().values_list("pk", flat=True), "pk", debit_ids))
    _record_suspensions([debit for debit in debits if debit.pk in suspending], audit)
    with translation.override("ja"):
        queue_mail(letters=_letters(debits, suspending, audit.today), now=audit.at)


def open_failures(today: date) -> QuerySet[Debit]:
    """Failed debits that staff have yet to deal with.

    One stays while its invoice is owed and has not been requested again, or while it suspends the
    mandate of a contract that has not ended.
    """
    presented = debits_of().exclude(status__in=Debit.TAKEN_BACK).order_by("-pk")
    still_owed = (
        Receivable.objects.unpaid()
        .alias(last_debit=Subquery(presented.values("pk")[:1]))
        .filter(invoice__contract=OuterRef("invoice__contract"), last_debit=OuterRef("pk"))
    )
    suspending = suspensions().filter(pk=OuterRef("pk")).exclude(invoice__contract__end__lte=today)
    return Debit.objects.filter(Q(Exists(still_owed)) | Q(Exists(suspending)), status=Debit.Status.FAILED)


def _set_retry_days(debits: Sequence[Debit], today: date) -> None:
    """Set each debit's earliest retry, which gives the customer as much notice as the bank gets."""
    soonest, by_day = soonest_debit_date(today), defaultdict(list)
    for debit in debits:
        by_day[max(soonest, next_bank_day(debit.request.debit_on))].append(debit.pk)
    for day, ids in by_day.items():
        for batch in batches(ids):
            Debit.objects.filter(pk__in=batch).update(retry_on=day)


def _record_suspensions(debits: Sequence[Debit], audit: Audit) -> None:
    ContractEvent.objects.bulk_create(
        unsaved_event(
            debit.invoice.contract,
            Kind.MANDATE,
            audit,
            day=audit.today,
            after={
                "mandate": "suspended",
                "debit_result": in_both_languages(Debit.Result(debit.result).label),
                "invoice": debit.invoice.number,
            },
        )
        for debit in {debit.invoice.contract_id: debit for debit in debits}.values()
    )


def _letters(debits: Sequence[Debit], suspending: set[int], today: date) -> Iterator[Letter]:
    """The mail for each debit. A debt that was written off gets none, unless the mandate is suspended."""
    current = {debit.pk: debit.invoice.latest_version().pk for debit in debits}
    rows = with_payment_status(Receivable.objects.select_related("invoice__customer"))
    receivables = {each.pk: each for each in filter_in_batches(rows, "pk", set(current.values()))}
    writer = LetterWriter("口座振替ができなかったことのお知らせ", "mail/debit_failed_body.txt")
    for debit in debits:
        receivable = receivables[current[debit.pk]]
        summary, suspends = payment_summary(receivable, today), debit.pk in suspending
        if suspends or not (summary and summary.state == PaymentStatus.WRITTEN_OFF):
            key = f"debit-failed:{debit.pk}"
            yield writer.write(
                key, receivable, summary, is_demand=not suspends, debit=debit, suspends=suspends
            )
