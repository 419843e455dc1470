"""Reading the chosen contract, month and day from a query string, and building such URLs."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from django.http import Http404, HttpRequest
from django.urls import reverse
from django.utils.http import urlencode

from billing.contracts.models import Contract
from billing.insights.billed_totals import in_force
from billing.insights.usage import Days
from billing.invoicing.models.invoices import InvoiceQuerySet
from common.months import format_month, months_through
from portal.accounts.ownership import contracts_of

MONTHS_A_PAGE = 12


class BilledYear(NamedTuple):
    """Up to twelve bill months, earliest first, and the last months of the pages before and after."""

    months: list[date]
    earlier: date | None = None
    later: date | None = None


def named_contract(request: HttpRequest, contracts: Sequence[Contract]) -> Contract | None:
    """The contract that `?contract=` names, or None if it names none. One not among `contracts` is a 404."""
    if not (code := request.GET.get("contract")):
        return None
    for contract in contracts:
        if contract.code == code:
            return contract
    raise Http404


def choose_contract(request: HttpRequest, today: date) -> tuple[list[Contract], Contract | None]:
    """The login's contracts and the one asked for, by default the first that is using energy today."""
    contracts = list(contracts_of(request.user))

    def idleness(contract: Contract) -> tuple[bool, ...]:
        return bool(contract.main_contract_id), (contract.end or date.max) <= today, contract.start > today

    return contracts, named_contract(request, contracts) or min(contracts, key=idleness, default=None)


def choose_month(request: HttpRequest, months: Sequence[date]) -> date:
    """The month that `?month=` names, by default the last. One not among `months` is a 404."""
    by_name = {format_month(month): month for month in months}
    name = request.GET.get("month") or next(reversed(by_name), "")
    if name not in by_name:
        raise Http404
    return by_name[name]


def choose_billed_year(request: HttpRequest, invoices: InvoiceQuerySet) -> BilledYear:
    """The bill months up to `?month=`, by default the last in which one of `invoices` is in force."""
    billed = list(in_force(invoices).dates("bill_month", "month"))
    if not billed:
        return BilledYear([])
    known = list(months_through(billed[0], billed[-1]))
    end = known.index(choose_month(request, known)) + 1
    start, ahead = max(end - MONTHS_A_PAGE, 0), known[end : end + MONTHS_A_PAGE]
    return BilledYear(known[start:end], known[start - 1] if start else None, max(ahead, default=None))


def choose_day(request: HttpRequest, days: Days) -> date | None:
    if not (text := request.GET.get("day")):
        return None
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise Http404 from None
    if not days.start <= day < days.end:
        raise Http404
    return day


def usage_url(route: str, contract: Contract, *, month: date | None = None, day: date | None = None) -> str:
    query = {"contract": contract.code, "month": month and format_month(month), "day": day and str(day)}
    return f"{reverse(route)}?{urlencode({name: value for name, value in query.items() if value})}"
