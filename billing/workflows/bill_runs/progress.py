"""How far a bill month has come, from usage in to money in. Each step is one query.

The steps before billing go by each contract's usual reading day. Only a run knows whether usage is whole.
"""

from datetime import date, timedelta
from enum import StrEnum
from typing import Any

from django.db.models import Exists, F, OuterRef, Q, QuerySet

from billing.contracts.models import Contract
from billing.invoicing.models import Hold, Invoice, VoidedPeriod
from billing.metering.models import PeriodTotal, UsageAgreement, UsageMonth
from billing.receivables.models import Receivable
from billing.statements.models import Mail, Statement
from billing.workflows.bill_runs.gaps import began_before_reading, is_read_by
from common.months import add_months, month_of


class Step(StrEnum):
    """The steps of a month, and what is still short of each."""

    DUE = "due"
    USAGE_IN = "usage_in"
    USAGE_AWAITED = "usage_awaited"
    BILLED = "billed"
    UNBILLED = "unbilled"
    HELD = "held"
    DELIVERED = "delivered"
    UNDELIVERED = "undelivered"
    PAID = "paid"
    UNPAID = "unpaid"


def steps_of(month: date, *, today: date) -> dict[Step, QuerySet[Any]]:
    """The rows at each step. Invoices are those in force, so a corrected bill counts once."""
    invoices, holds = Invoice.objects.live().filter(bill_month=month), Hold.objects.filter(bill_month=month)
    billed = Q(Exists(invoices.filter(contract=OuterRef("pk"))))
    own_holds = holds.filter(contract=OuterRef("pk"))
    voided = Exists(VoidedPeriod.objects.filter(contract=OuterRef("pk"), bill_month=month))
    ours = Q(first_bill_month=None) | Q(first_bill_month__lte=month)
    supplied, metered = Q(), Q()
    for by_use, read_in in ((False, month), (True, add_months(month, 1))):
        supplied |= Q(_supplied(read_in), bill_by_month_of_use=by_use)
        metered |= Q(_metered(read_in, today), bill_by_month_of_use=by_use)
    due = Contract.objects.filter(billed | Exists(own_holds) | (supplied & ours & ~voided))
    agreed = UsageAgreement.objects.filter(bill_month=month, status=UsageAgreement.Status.LIVE)
    has_usage = (
        billed
        | Exists(agreed.filter(contract=OuterRef("pk")))
        | (~Exists(own_holds.filter(reason=Hold.Reason.USAGE)) & (Exists(own_holds) | metered))
    )
    statements = Statement.objects.filter(invoice__in=invoices)
    receivables = Receivable.objects.filter(invoice__in=invoices)
    return {
        Step.DUE: due,
        Step.USAGE_IN: due.filter(has_usage),
        Step.USAGE_AWAITED: due.exclude(has_usage),
        Step.BILLED: invoices,
        Step.UNBILLED: due.exclude(billed),
        Step.HELD: holds,
        Step.DELIVERED: statements.filter(mail__status__in=Mail.DELIVERED),
        Step.UNDELIVERED: statements.exclude(mail__status__in=Mail.DELIVERED),
        Step.PAID: receivables.filter(outstanding=0, written_off=0),
        Step.UNPAID: receivables.filter(outstanding__gt=0),
    }


def month_in_hand(today: date) -> date:
    """The bill month that the office is working on: last month, until this one's first reading or invoice."""
    this_month, last_month = month_of(today), add_months(today, -1)
    begun = (
        Invoice.objects.live().filter(bill_month=this_month).exists()
        or not Invoice.objects.live().filter(bill_month=last_month).exists()
        or Contract.objects.filter(is_read_by(today), bill_by_month_of_use=False, end=None).exists()
    )
    return this_month if begun else last_month


def _supplied(read_in: date) -> Q:
    """Contracts with a day of supply between the reading in that month and the one before."""
    last_day_before = read_in - timedelta(1)
    ends_after_opening = Q(
        end__range=(month_of(last_day_before), last_day_before), end__day__gt=F("reading_day")
    )
    return began_before_reading(read_in) & (Q(end=None) | Q(end__gte=read_in) | ends_after_opening)


def _metered(read_in: date, today: date) -> Q:
    """Contracts with a total that closes the period or, once it has closed, half-hours for its last month."""
    month_before, month_after = add_months(read_in, -1), add_months(read_in, 1)
    totals = PeriodTotal.objects.filter(supply_point=OuterRef("supply_point"), kwh__isnull=False)
    total = Exists(totals.filter(Q(end__gte=read_in) | Q(end=OuterRef("end")), end__lt=month_after))
    half_hours = UsageMonth.objects.filter(supply_point=OuterRef("supply_point"))
    ends_before = Q(reading_day=1) | Q(end__lte=read_in)
    reaches = (ends_before & Exists(half_hours.filter(month=month_before))) | Exists(
        half_hours.filter(month=read_in)
    )
    if today >= month_after:
        return total | reaches
    ended = Q(end__lte=today)
    return total | (reaches & (ended | is_read_by(today) if today >= read_in else ended))
