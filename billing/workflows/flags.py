"""Comparing issued invoices with today's records. A difference is flagged, never billed."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime

from django.db import transaction

from billing.contracts.locking import lock_contracts
from billing.invoicing.models import Flag, Invoice, Recheck
from billing.invoicing.pricing.inputs import BillingInputs, load_inputs
from billing.workflows.bill_runs.chunks import outcome_or_refusal
from billing.workflows.bill_runs.runs import STALLED_AFTER
from billing.workflows.corrections import Correction, redraft
from common.db import batches
from common.errors import Refusal
from common.values import parse_text
from tariffs.book import TariffBook


@transaction.atomic
def recheck(*, invoice_ids: Sequence[int], today: date) -> None:
    """Price again those of the invoices that await a recheck, and raise, keep or remove their flags."""
    waiting = Recheck.objects.filter(pk__in=invoice_ids)
    lock_contracts(set(waiting.values_list("invoice__contract", flat=True)))
    causes = dict(waiting.select_for_update(skip_locked=True).values_list("pk", "cause"))
    earlier = {flag.invoice_id: flag for flag in Flag.objects.filter(invoice__in=causes)}
    unchanged, raised = [], []
    for flag in _differences(list(causes)):
        pk = flag.invoice_id
        flag.cause, flag.since = causes[pk], today
        if pk in earlier and _finding(earlier[pk]) == _finding(flag):
            unchanged.append(pk)
        else:
            raised.append(flag)
    Flag.objects.filter(invoice__in=causes).exclude(invoice__in=unchanged).delete()
    Flag.objects.bulk_create(raised)
    Recheck.objects.filter(pk__in=causes).delete()


def unflagged_differences(invoice_ids: list[int]) -> list[Flag]:
    """An unsaved flag for each live invoice that would now differ, but has no flag and awaits no recheck.

    A dismissal counts only for the figures that were dismissed. A first or final bill may rest on the
    reading days by which it was prorated, as those outside its supply often become known only later.
    """
    suspects = _unexplained(list(_differences(invoice_ids)))
    if not suspects:
        return []
    # That took no locks, so a change may have been half seen. The few suspects are judged again.
    with transaction.atomic():
        lock_contracts({flag.invoice.contract_id for flag in suspects})
        ids = [flag.invoice_id for flag in suspects]
        return _unexplained(list(_differences(ids, as_prorated=True)))


@transaction.atomic
def reclaim_stalled_rechecks(*, now: datetime) -> list[int]:
    """Mark as queued again the rechecks whose task seems lost, and return their invoices' ids."""
    stalled = Recheck.objects.filter(queued_at__lt=now - STALLED_AFTER)
    ids = list(stalled.select_for_update(skip_locked=True).order_by("pk").values_list("pk", flat=True))
    for batch in batches(ids):
        Recheck.objects.filter(pk__in=batch).update(queued_at=now)
    return ids


def dismiss_flag(*, flag: Flag, reason: str, dismissed_by: str, now: datetime) -> None:
    """Leave a flagged invoice as it was issued. It is flagged anew if its figures change again."""
    if not reason.strip():
        raise Refusal("Say why the invoice is not being corrected.", field="reason")
    reason = parse_text(reason, max_length=200)
    still_open = Flag.objects.filter(pk=flag.pk, dismissed_at=None)
    if not still_open.update(dismissed_at=now, dismissed_by=dismissed_by, dismissal_reason=reason):
        raise Refusal("This flag has changed or been dealt with. Look at the invoice again.")


def _differences(invoice_ids: list[int], *, as_prorated: bool = False) -> Iterator[Flag]:
    """An unsaved flag, with no cause or date, for each live invoice that would now be priced differently."""
    book = TariffBook()
    by_month = defaultdict(list)
    live = Invoice.objects.live().filter(pk__in=invoice_ids).order_by("pk")
    for invoice in live.select_related("contract").prefetch_related("one_offs"):
        by_month[invoice.bill_month].append(invoice)
    for month, invoices in by_month.items():
        loaded = load_inputs([invoice.contract for invoice in invoices], month, month, book=book)
        for invoice, inputs in zip(invoices, loaded, strict=True):
            judged_by = _as_prorated(inputs, invoice) if as_prorated else inputs
            outcome = outcome_or_refusal(_changed, book, judged_by, invoice)
            if isinstance(outcome, Refusal):
                yield Flag(invoice=invoice, template=outcome.template, params=outcome.storable_params())
            elif outcome:
                amount = outcome.draft.bill.amount_due
                yield Flag(invoice=invoice, new_amount=amount, fingerprint=outcome.fingerprint)


def _as_prorated(inputs: BillingInputs, invoice: Invoice) -> BillingInputs:
    """The inputs, with the invoice's own reading day on any side where a move cut its period short."""
    calendar, metering = inputs.calendar, invoice.request.metering
    if metering.start < invoice.start:
        calendar = calendar.read_on(metering.start)
    if invoice.end < metering.end:
        calendar = calendar.read_on(metering.end)
    return replace(inputs, calendar=calendar)


def _changed(book: TariffBook, inputs: BillingInputs, invoice: Invoice) -> Correction | None:
    correction = redraft(book, inputs, invoice)
    return correction if correction.changes_anything else None


def _unexplained(found: list[Flag]) -> list[Flag]:
    findings = {flag.invoice_id: _finding(flag) for flag in found}
    known = set(Recheck.objects.filter(pk__in=findings).values_list("pk", flat=True))
    for flag in Flag.objects.filter(invoice__in=findings):
        if flag.dismissed_at is None or _finding(flag) == findings[flag.invoice_id]:
            known.add(flag.invoice_id)
    return [flag for flag in found if flag.invoice_id not in known]


def _finding(flag: Flag) -> tuple[object, ...]:
    return flag.fingerprint, flag.template, flag.params
