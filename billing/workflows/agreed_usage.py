"""Recording and withdrawing agreements on usage. Neither touches an invoice that has been issued."""

from datetime import date, datetime

from django.contrib.auth.models import User
from django.db import transaction

from billing.contracts.locking import lock_contracts
from billing.contracts.models import Contract
from billing.invoicing.models import BillRun, Flag, Invoice
from billing.metering.estimates.workings import AgreedUsage
from billing.metering.models import UsageAgreement
from billing.metering.revisions import UsageChange
from billing.workflows.bill_runs import runs
from billing.workflows.estimating import Estimator
from billing.workflows.rechecks import recheck_usage
from common.errors import Refusal

Status = UsageAgreement.Status


@transaction.atomic
def record_agreement(
    *,
    contract: Contract,
    bill_month: date,
    usage: AgreedUsage,
    agreed_by: str,
    channel: str,
    note: str = "",
    recorded_by: str,
    today: date,
    now: datetime,
) -> UsageAgreement:
    """Save the usage agreed for a bill month, and recheck its invoices.

    An earlier live agreement for the month is kept, marked as replaced.
    """
    [contract] = lock_contracts([contract.pk])
    agreement = Estimator(contract, bill_month, today).agreement(usage)
    if not agreement.start <= usage.agreed_on <= today:
        raise Refusal(
            "The day of agreement must be from {first} to today.", field="agreed_on", first=agreement.start
        )
    contract.usage_agreements.filter(bill_month=bill_month, status=Status.LIVE).update(
        status=Status.REPLACED, ended_by=recorded_by, ended_at=now
    )
    agreement.agreed_by, agreement.channel, agreement.note = agreed_by, channel, note
    agreement.recorded_by, agreement.recorded_at = recorded_by, now
    agreement.save()
    _recheck(agreement, now)
    return agreement


@transaction.atomic
def withdraw_agreement(*, agreement: UsageAgreement, reason: str, withdrawn_by: str, now: datetime) -> None:
    """End a live agreement, so that the meter data counts again, and recheck its invoices."""
    lock_contracts([agreement.contract_id])
    live = UsageAgreement.objects.filter(pk=agreement.pk, status=Status.LIVE)
    if not live.update(
        status=Status.WITHDRAWN, ended_by=withdrawn_by, ended_at=now, withdrawal_reason=reason
    ):
        raise Refusal("This agreement has already been replaced or withdrawn.")
    _recheck(agreement, now)


def _recheck(agreement: UsageAgreement, now: datetime) -> None:
    change = UsageChange(agreement.contract.supply_point_id, agreement.start, agreement.end)
    recheck_usage(changes=[change], cause=Flag.Cause.AGREEMENT, now=now)


def plan_billing(
    *, agreement: UsageAgreement, started_by: User, today: date, now: datetime
) -> BillRun | None:
    """Plan a run of just this contract and month, for `tasks.start_run`, unless it is billed."""
    if invoice_for(agreement):
        return None
    return runs.plan_run(
        bill_month=agreement.bill_month,
        today=today,
        now=now,
        origin=BillRun.Origin.ADMIN,
        started_by=started_by,
        contracts=Contract.objects.filter(pk=agreement.contract_id),
    )


def invoice_for(agreement: UsageAgreement) -> Invoice | None:
    """The live invoice of the agreement's contract and month, if there is one."""
    return (
        Invoice.objects.live().filter(contract=agreement.contract_id, bill_month=agreement.bill_month).first()
    )


def needs_correcting(invoice: Invoice) -> bool:
    """Whether the month's agreement has been made, replaced or withdrawn since the invoice."""
    live = UsageAgreement.objects.filter(
        contract=invoice.contract_id, bill_month=invoice.bill_month, status=Status.LIVE
    ).first()
    return invoice.header.agreed_usage != (live.usage if live else None)
