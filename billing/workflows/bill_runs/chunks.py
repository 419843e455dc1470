"""Billing one chunk of a run: all of it or, if the worker dies, none of it."""

import logging
from collections.abc import Callable, Mapping
from typing import TypeVar

from django.db import DatabaseError, transaction

from billing.contracts.locking import lock_contracts
from billing.contracts.models import Contract
from billing.invoicing.models import Hold, Invoice, RunChunk, VoidedPeriod
from billing.invoicing.pricing.drafts import InvoiceDraft, draft_invoice
from billing.invoicing.pricing.inputs import BillingInputs, load_inputs
from billing.workflows.bill_runs.gaps import holds_for_skipped
from billing.workflows.bill_runs.holds import before_entry, billed_to_another, entry_days, unapproved_outliers
from billing.workflows.issuing import issue
from common.errors import MissingInput, Refusal
from common.months import add_months, format_month
from tariffs.book import TariffBook

logger = logging.getLogger(__name__)
Subject = TypeVar("Subject")
Outcome = TypeVar("Outcome")


def claim(chunk_id: int) -> RunChunk | None:
    """Lock the chunk for this transaction. Returns None if it is done, split or with another worker."""
    to_do = RunChunk.objects.select_for_update(skip_locked=True, of=["self"]).select_related("run")
    return to_do.filter(pk=chunk_id, done=False).first()


@transaction.atomic
def bill_chunk(*, chunk_id: int) -> None:
    """Issue or hold the month's bill of each contract in the chunk, unless it cannot be claimed."""
    chunk = claim(chunk_id)
    if chunk is None:
        return
    run, month = chunk.run, chunk.bill_month
    contracts, book = _lock_unvoided(chunk), TariffBook()
    confirmed = _confirmed(chunk)
    entered = entry_days(contract for contract in contracts if contract.pk not in confirmed)
    priced: list[tuple[BillingInputs, InvoiceDraft]] = []
    causes: dict[int, Refusal] = {}
    for inputs in load_inputs(contracts, month, month, book=book):
        contract = inputs.contract
        period = inputs.calendar.period(month) if month >= (contract.first_bill_month or month) else None
        if month in inputs.billed:
            chunk.already_billed += 1
        elif period and period.end > run.today:
            # A run of every month looks further ahead than is worth counting.
            chunk.not_due += bool(run.bill_month or period.start <= run.today)
        elif period and (doubt := before_entry(period, entered.get(contract.pk))):
            causes[contract.pk] = doubt
        elif period:
            outcome = outcome_or_refusal(draft_invoice, book, inputs, period)
            if isinstance(outcome, InvoiceDraft):
                priced.append((inputs, outcome))
            else:
                causes[contract.pk] = outcome

    causes |= unapproved_outliers(book, month, priced) | billed_to_another([draft for _, draft in priced])
    priced = [(inputs, draft) for inputs, draft in priced if draft.contract.pk not in causes]
    drafts = [draft for _, draft in priced]
    chunk.issued, chunk.yen = len(drafts), sum(draft.bill.total for draft in drafts)
    _hold_skipped(chunk, priced)
    _finish(chunk, causes, confirmed)
    if not run.dry_run:
        # Last, because from here until the commit other workers wait for the invoice counter.
        issue(drafts=drafts, today=run.today, send=run.send)
    logger.info("Run %s, chunk %s: %s issued, %s held", run.pk, chunk.pk, chunk.issued, chunk.held)


def hold_chunk(*, chunk: RunChunk, cause: Refusal) -> None:
    """Finish a claimed chunk without pricing anything, by holding its contracts that have no invoice."""
    ids = {contract.pk for contract in _lock_unvoided(chunk)}
    live = Invoice.objects.live().filter(contract__in=ids, bill_month=chunk.bill_month)
    billed = set(live.values_list("contract", flat=True))
    chunk.already_billed = len(billed)
    _finish(chunk, dict.fromkeys(ids - billed, cause), _confirmed(chunk))


def outcome_or_refusal(
    price: Callable[[TariffBook, BillingInputs, Subject], Outcome],
    book: TariffBook,
    inputs: BillingInputs,
    subject: Subject,
) -> Outcome | Refusal:
    """Call `price`, and return its result or why there is none."""
    try:
        return price(book, inputs, subject)
    except Refusal as refusal:
        return refusal
    except DatabaseError:
        raise
    except Exception as error:
        # One contract's fault must not keep everybody else's bill from going out.
        logger.exception("Could not price contract %s", inputs.contract.pk)
        return MissingInput(
            "error", "Pricing failed with {error}. The log has the details.", error=type(error).__name__
        )


def _lock_unvoided(chunk: RunChunk) -> list[Contract]:
    contracts = lock_contracts(chunk.contract_ids)
    voids = VoidedPeriod.objects.filter(contract__in=chunk.contract_ids, bill_month=chunk.bill_month)
    voided = set(voids.values_list("contract", flat=True))
    return [contract for contract in contracts if contract.pk not in voided]


def _confirmed(chunk: RunChunk) -> set[int]:
    """The contracts for which staff have said that this month is ours to bill."""
    if chunk.run.confirms:
        return set(chunk.contract_ids)
    holds = Hold.objects.filter(contract__in=chunk.contract_ids, bill_month=chunk.bill_month, confirmed=True)
    return set(holds.values_list("contract", flat=True))


def _hold_skipped(chunk: RunChunk, issuing: list[tuple[BillingInputs, InvoiceDraft]]) -> None:
    """Hold the earlier periods that these invoices pass over."""
    run, previous = chunk.run, add_months(chunk.bill_month, -1)
    if run.dry_run and not run.bill_month:
        return
    # Where the month before has its invoice, any gap before that was held as it was issued.
    billed_from = {
        draft.contract: draft.request.start
        for inputs, draft in issuing
        if previous not in inputs.billed
        and draft.contract.start < draft.request.start
        and (draft.contract.first_bill_month or previous) <= previous
    }
    holds = holds_for_skipped(billed_from, today=run.today)
    # A run of every month has those months in its other chunks, so it has nothing to report.
    if run.bill_month:
        chunk.skipped = [[*_row(hold), format_month(hold.bill_month)] for hold in holds]
    if not run.dry_run:
        Hold.objects.bulk_create(holds, batch_size=2000)


def _finish(chunk: RunChunk, causes: Mapping[int, Refusal], confirmed: set[int]) -> None:
    """Record the chunk as done, with these holds in place of those that its contracts had for the month."""
    month, today = chunk.bill_month, chunk.run.today
    holds = [
        Hold.because(cause, contract_id=pk, bill_month=month, since=today, confirmed=pk in confirmed)
        for pk, cause in sorted(causes.items())
    ]
    chunk.held, chunk.done = len(holds), True
    if chunk.run.dry_run:
        chunk.trial_holds = [_row(hold) for hold in holds]
    else:
        Hold.objects.filter(bill_month=month, contract__in=set(chunk.contract_ids) - set(causes)).delete()
        Hold.objects.bulk_create(
            holds,
            update_conflicts=True,
            unique_fields=["contract", "bill_month"],
            update_fields=["reason", "template", "params", "confirmed"],
        )
    chunk.save()


def _row(hold: Hold) -> list[object]:
    return [hold.contract_id, hold.reason, hold.template, hold.params]
