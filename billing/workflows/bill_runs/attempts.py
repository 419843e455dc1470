"""Retrying a chunk that fails. One that keeps failing is split until the contract at fault is held."""

import logging
from datetime import datetime
from math import ceil

from django.db import InterfaceError, OperationalError, transaction
from django.db.models import F

from billing.invoicing.models import RunChunk
from billing.workflows.bill_runs import chunks
from common.db import batches
from common.errors import MissingInput

ATTEMPTS_BEFORE_SPLITTING = 2
# An outage can cut short only the attempt under way, as no other can start, so it alone holds nobody.
ATTEMPTS_BEFORE_HOLDING = 3
# Tenths, not halves: after a death each level waits for the sweeper, and 500 contracts take three.
PARTS = 10

logger = logging.getLogger(__name__)


def bill_or_split(*, chunk_id: int, now: datetime) -> list[int]:
    """Bill the chunk, trying again after an exception. If it is split instead, returns its parts' ids.

    An attempt is counted and committed before it starts, so one that kills the process counts too.
    """
    failure = ""
    while True:
        with transaction.atomic():
            chunk = chunks.claim(chunk_id)
            if chunk is None:
                return []
            if chunk.size > 1 and chunk.attempts >= ATTEMPTS_BEFORE_SPLITTING:
                return _split(chunk, now)
            if chunk.attempts >= ATTEMPTS_BEFORE_HOLDING:
                chunks.hold_chunk(chunk=chunk, cause=_cause(failure))
                return []
            chunk.attempts += 1
            chunk.save(update_fields=["attempts"])
        undone = RunChunk.objects.filter(pk=chunk_id, done=False)
        try:
            chunks.bill_chunk(chunk_id=chunk_id)
            return []
        except (OperationalError, InterfaceError, KeyboardInterrupt):
            # Not the contracts' fault. If the database is still away, this fails in the same way.
            undone.filter(attempts__gt=0).update(attempts=F("attempts") - 1)
            raise
        except Exception as error:
            if not undone.exists():
                raise
            logger.exception("Run %s, chunk %s failed", chunk.run_id, chunk_id)
            failure = type(error).__name__


def _split(chunk: RunChunk, now: datetime) -> list[int]:
    logger.warning("Run %s, chunk %s keeps failing, and is split", chunk.run_id, chunk.pk)
    parts = RunChunk.objects.bulk_create(
        RunChunk(run=chunk.run, bill_month=chunk.bill_month, contract_ids=ids, size=len(ids), queued_at=now)
        for ids in batches(chunk.contract_ids, ceil(chunk.size / PARTS))
    )
    chunk.delete()
    return [part.pk for part in parts]


def _cause(failure: str) -> MissingInput:
    if failure:
        return MissingInput("error", "Billing failed with {error}. The log has the details.", error=failure)
    return MissingInput("error", "The process stopped each time it tried to bill this. Look at its log.")
