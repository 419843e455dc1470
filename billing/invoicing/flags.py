"""Comparing issued invoices with today's records. A difference is flagged, never billed."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime

from django.db import transaction

from billing.contracts.batches import batches
from billing.invoicing.chunks import outcome_or_refusal
from billing.invoicing.corrections import Correction, redraft
from billing.invoicing.models import Flag, Invoice, Recheck
from billing.invoicing.records import load_records
from billing.invoicing.runs import STALLED_AFTER
from billing.locking import lock_contracts
from common.errors import Refusal
from common.values import parse_text
from tariffs.book import TariffBook


@transaction.atomic
def recheck(*, invoice_ids: Sequence[int], today: date) -> None:
    """Flag or unflag those of the invoices that are still waiting for it."""
    waiting = Recheck.objects.filter(pk__in=invoice_ids)
    lock_contracts(set(waiting.values_list("invoice__contract", flat=True)))
    causes = dict(waiting.select_for_update(skip_locked=True).values_list("pk", "cause"))
    earlier = {flag.invoice_id: flag for flag in Flag.objects.filter(invoice__in=causes)}
    standing, raised = [], []
    for invoice, outcome in _outcomes(list(causes)):
        flag = Flag(invoice=invoice, cause=causes[invoice.pk], since=today)
        if isinstance(outcome, Refusal):
            flag.template, flag.params = outcome.template, outcome.storable_params()
        elif outcome.changes_anything:
            flag.new_amount, flag.fingerprint = outcome.draft.bill.amount_due, outcome.fingerprint
        else:
            continue
        if invoice.pk in earlier and _finding(earlier[invoice.pk]) == _finding(flag):
            standing.append(invoice.pk)
        else:
            raised.append(flag)
    Flag.objects.filter(invoice__in=causes).exclude(invoice__in=standing).delete()
    Flag.objects.bulk_create(raised)
    Recheck.objects.filter(pk__in=causes).delete()


@transaction.atomic
def reclaim_stalled_rechecks(*, now: datetime) -> list[int]:
    """The invoices whose task seems lost, marked as queued again."""
    stalled = Recheck.objects.filter(queued_at__lt=now - STALLED_AFTER)
    ids = list(stalled.select_for_update(skip_locked=True).order_by("pk").values_list("pk", flat=True))
    for batch in batches(ids):
        Recheck.objects.filter(pk__in=batch).update(queued_at=now)
    return ids


def dismiss_flag(*, flag: Flag, reason: str, dismissed_by: str, now: datetime) -> None:
    """Let the invoice stand. It is flagged anew if its figures change again."""
    if not reason.strip():
        raise Refusal("Say why the invoice is not being corrected.", field="reason")
    reason = parse_text(reason, max_length=200)
    still_open = Flag.objects.filter(pk=flag.pk, dismissed_at=None)
    if not still_open.update(dismissed_at=now, dismissed_by=dismissed_by, dismissal_reason=reason):
        raise Refusal("This flag has changed or been dealt with. Look at the invoice again.")


def _outcomes(invoice_ids: list[int]) -> Iterator[tuple[Invoice, Correction | Refusal]]:
    book = TariffBook()
    by_month = defaultdict(list)
    for invoice in Invoice.objects.live().filter(pk__in=invoice_ids).select_related("contract"):
        by_month[invoice.bill_month].append(invoice)
    for month, invoices in by_month.items():
        loaded = load_records([invoice.contract for invoice in invoices], month, month)
        for invoice, records in zip(invoices, loaded, strict=True):
            yield invoice, outcome_or_refusal(redraft, book, records, invoice)


def _finding(flag: Flag) -> tuple[object, ...]:
    return flag.fingerprint, flag.template, flag.params
