"""`verify` in short steps, with its result kept."""

from datetime import datetime

from django.db.models import QuerySet
from django.utils import translation

from billing.invoicing.models import Invoice, Verification
from billing.workflows.bill_runs.runs import STALLED_AFTER
from billing.workflows.verify.checks import invoice_faults, overall_faults

INVOICES_A_STEP = 500
FAULTS_KEPT = 1000


def plan_verification(*, started_by: str, language: str, now: datetime) -> Verification:
    """Record a new verification, or return the one that is under way."""
    return Verification.objects.filter(finished_at=None).first() or Verification.objects.create(
        started_by=started_by, language=language, started_at=now, advanced_at=now
    )


def advance(*, verification_id: int, now: datetime) -> bool:
    """Check the next invoices or, after the last, the records as a whole. True if there is more to do."""
    unfinished = Verification.objects.filter(pk=verification_id, finished_at=None)
    state = unfinished.first()
    if state is None:
        return False
    following = Invoice.objects.filter(pk__gt=state.last_invoice_id).order_by("pk")
    ids = list(following.values_list("pk", flat=True)[:INVOICES_A_STEP])
    with translation.override(state.language):
        found = invoice_faults(Invoice.objects.filter(pk__in=ids)) if ids else overall_faults()
        faults = [[fault.place, fault.cause] for fault in found]
    # If another worker took the same step meanwhile, it counts once, and that worker goes on.
    is_ours = unfinished.filter(last_invoice_id=state.last_invoice_id).update(
        last_invoice_id=ids[-1] if ids else state.last_invoice_id,
        checked=state.checked + len(ids),
        fault_count=state.fault_count + len(faults),
        faults=(state.faults + faults)[:FAULTS_KEPT],
        advanced_at=now,
        finished_at=None if ids else now,
    )
    return bool(is_ours and ids)


def stalled_verifications(now: datetime) -> QuerySet[Verification]:
    return Verification.objects.filter(finished_at=None, advanced_at__lt=now - STALLED_AFTER)
