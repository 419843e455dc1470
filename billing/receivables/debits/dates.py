"""Which invoices can be debited, and from what day."""

from datetime import date
from typing import Any

from django.conf import settings
from django.db.models import Count, Max, Min, Q, QuerySet, Subquery, Sum
from django.db.models.functions import Coalesce, Greatest
from django.utils.translation import gettext

from billing.invoicing.due_dates import bank_day_from, next_bank_day
from billing.invoicing.models import Invoice
from billing.receivables.debits.mandates import MOST_FAILURES, mandate_suspended
from billing.receivables.models import Receivable, debit_awaited, paid_at_shop
from billing.receivables.models.debits import debits_of, failure_count


def debitable(bill_month: date | None = None, *, by: date | None = None) -> QuerySet[Any]:
    """Unpaid receivables that a request may take, on the day `by` if that is given.

    Each has `told_on`, the day before which the customer was told that no money would be taken.
    """
    retry_on = Subquery(debits_of().exclude(retry_on=None).order_by("-pk").values("retry_on")[:1])
    allowed = (
        _with_accounts(bill_month)
        .filter(~mandate_suspended("invoice__contract"), failures__lt=MOST_FAILURES)
        .annotate(told_on=Greatest("due_on", "invoice__due_on", Coalesce(retry_on, "due_on")))
    )
    return allowed.filter(told_on__lte=by) if by else allowed


def usual_debit_date(*, today: date, bill_month: date | None = None) -> date:
    """The default date of a request: the first day told to a customer that leaves the bank its notice.

    If no customer was told such a day, it is the soonest debit date.
    """
    soonest = soonest_debit_date(today)
    told = debitable(bill_month).filter(told_on__gte=soonest).aggregate(day=Min("told_on"))["day"]
    return bank_day_from(told or soonest)


def soonest_debit_date(today: date) -> date:
    """The first debit date that leaves the bank its days of notice."""
    day = today
    for _ in range(max(settings.DEBIT_NOTICE_BANK_DAYS, 1)):
        day = next_bank_day(day)
    return day


def left_out(debit_on: date, bill_month: date | None = None) -> list[str]:
    """Sentences on what a request for that day does not take, and when it can go."""
    sums = {"count": Count("pk"), "yen": Sum("outstanding")}
    later = debitable(bill_month).filter(told_on__gt=debit_on)
    suspended, unpaid = mandate_suspended("invoice__contract"), _with_accounts(bill_month)
    reasons = [
        (
            gettext(
                "Left out, as their customers were told a later day: {count:,} ({yen:,} yen). "
                "The first can be debited on {first}, and all by {last}."
            ),
            later.aggregate(**sums, first=Min("told_on"), last=Max("told_on")),
        ),
        (
            gettext("Left out until their mandates are resumed: {count:,} ({yen:,} yen)."),
            unpaid.filter(suspended).aggregate(**sums),
        ),
        (
            gettext("Left out, as their retries are used up: {count:,} ({yen:,} yen)."),
            unpaid.filter(~suspended, failures__gte=MOST_FAILURES).aggregate(**sums),
        ),
    ]
    return [sentence.format(**found) for sentence, found in reasons if found["count"]]


def _with_accounts(bill_month: date | None) -> QuerySet[Any]:
    """Unpaid receivables that have a bank account, are in no open request and were not paid at a shop."""
    unpaid = Receivable.objects.unpaid().exclude(invoice__contract__account_number="")
    free = unpaid.filter(~debit_awaited(), ~paid_at_shop()).alias(failures=failure_count())
    # An opening balance has no bill month, so it goes with whichever is asked for.
    of_month = Q(invoice__bill_month=bill_month) | Q(invoice__kind=Invoice.Kind.OPENING)
    return free.filter(of_month) if bill_month else free
