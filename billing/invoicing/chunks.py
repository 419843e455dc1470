"""Billing one chunk of a run: all of it or, if the worker dies, none of it."""

import logging
from collections.abc import Callable
from datetime import date
from typing import TypeVar

from django.db import DatabaseError, transaction

from billing.contracts.models import Contract
from billing.invoicing.drafts import Draft, draft_invoice
from billing.invoicing.issuing import issue
from billing.invoicing.models import Hold, RunChunk, VoidedPeriod
from billing.invoicing.occupants import billed_to_another
from billing.invoicing.outliers import unapproved_outliers
from billing.invoicing.records import Records, load_records
from billing.locking import lock_contracts as lock_contracts
from common.errors import MissingInput, Refusal
from tariffs.book import TariffBook

logger = logging.getLogger(__name__)
Subject = TypeVar("Subject")
Outcome = TypeVar("Outcome")


@transaction.atomic
def bill_chunk(*, chunk_id: int) -> None:
    """Does nothing if the chunk is done, or another worker has it."""
    to_do = RunChunk.objects.select_for_update(skip_locked=True, of=["self"]).select_related("run")
    chunk = to_do.filter(pk=chunk_id, done=False).first()
    if chunk is None:
        return
    run, month = chunk.run, chunk.bill_month
    book = TariffBook()
    priced, holds = [], []
    contracts = lock_contracts(chunk.contract_ids)
    voids = VoidedPeriod.objects.filter(contract__in=chunk.contract_ids, bill_month=month)
    voided = set(voids.values_list("contract", flat=True))
    for records in load_records([each for each in contracts if each.pk not in voided], month, month):
        period = (
            records.calendar.period(month) if month >= (records.contract.first_bill_month or month) else None
        )
        if month in records.billed:
            chunk.already_billed += 1
        elif period and period.end > run.today:
            chunk.not_due += 1
        elif period:
            outcome = outcome_or_refusal(draft_invoice, book, records, period)
            if isinstance(outcome, Draft):
                priced.append((records, outcome))
            else:
                holds.append(_hold(records.contract, month, outcome, run.today))

    doubts = unapproved_outliers(book, month, priced) | billed_to_another([draft for _, draft in priced])
    drafts = []
    for _, draft in priced:
        if doubt := doubts.get(draft.contract.pk):
            holds.append(_hold(draft.contract, month, doubt, run.today))
        else:
            drafts.append(draft)

    chunk.issued, chunk.held, chunk.done = len(drafts), len(holds), True
    chunk.yen = sum(draft.bill.total for draft in drafts)
    if run.dry_run:
        chunk.trial_holds = [[hold.contract_id, hold.reason, hold.template, hold.params] for hold in holds]
    else:
        _replace_holds(chunk, holds)
    chunk.save()
    if not run.dry_run:
        # Last, because from here until the commit other workers wait for the invoice counter.
        issue(drafts=drafts, today=run.today, send=run.send)
    logger.info("Run %s, chunk %s: %s issued, %s held", run.pk, chunk.pk, chunk.issued, chunk.held)


def outcome_or_refusal(
    price: Callable[[TariffBook, Records, Subject], Outcome],
    book: TariffBook,
    records: Records,
    subject: Subject,
) -> Outcome | Refusal:
    try:
        return price(book, records, subject)
    except Refusal as refusal:
        return refusal
    except DatabaseError:
        raise
    except Exception as error:
        # One contract's fault must not keep everybody else's bill from going out.
        logger.exception("Could not price contract %s", records.contract.pk)
        return MissingInput(
            "error", "Pricing failed with {error}. The log has the details.", error=type(error).__name__
        )


def _hold(contract: Contract, month: date, refusal: Refusal, today: date) -> Hold:
    return Hold(
        contract=contract,
        bill_month=month,
        reason=refusal.reason if isinstance(refusal, MissingInput) else Hold.Reason.CONTRACT,
        template=refusal.template,
        params=refusal.storable_params(),
        since=today,
    )


def _replace_holds(chunk: RunChunk, holds: list[Hold]) -> None:
    cleared = set(chunk.contract_ids) - {hold.contract_id for hold in holds}
    Hold.objects.filter(bill_month=chunk.bill_month, contract__in=cleared).delete()
    Hold.objects.bulk_create(
        holds,
        update_conflicts=True,
        unique_fields=["contract", "bill_month"],
        update_fields=["reason", "template", "params"],
    )
