"""Usage by bill month, by day and by half-hour, and what each month was billed."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import Any

from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.views.decorators.http import require_safe

from billing.insights.billed_totals import billed_by_contract, total
from billing.insights.usage import DAY, WEEKDAY_YEAR, OwnUsage, Use, arrived_until
from billing.insights.usage_months import MonthUse, bill_months_known, monthly_use
from billing.insights.usage_peak import Peak, ruling_peak
from billing.insights.usage_prices import DayPrices, coming_days, day_prices, is_market_linked
from billing.rating.rounding import to_whole
from common.months import add_months
from portal.accounts.ownership import invoices_of
from portal.customer.selection import (
    MONTHS_A_PAGE,
    choose_billed_year,
    choose_contract,
    choose_day,
    choose_month,
    usage_url,
)
from portal.customer.usage_charts import (
    day_chart,
    half_hour_chart,
    month_chart,
    price_chart,
    rounded,
    yen_chart,
)

Context = dict[str, Any]


@require_safe
@login_required
def usage_months(request: HttpRequest) -> HttpResponse:
    return _page(request, "months", _months)


@require_safe
@login_required
def usage_days(request: HttpRequest) -> HttpResponse:
    return _page(request, "days", _days)


@require_safe
@login_required
def usage_half_hours(request: HttpRequest) -> HttpResponse:
    return _page(request, "half_hours", _half_hours)


@require_safe
@login_required
def usage_yen(request: HttpRequest) -> HttpResponse:
    return _page(request, "yen", _yen)


@require_safe
@login_required
def usage_prices(request: HttpRequest) -> HttpResponse:
    return _page(request, "prices", _prices)


def _page(request: HttpRequest, grain: str, fill: Callable[[HttpRequest, OwnUsage], Context]) -> HttpResponse:
    today = timezone.localdate()
    contracts, contract = choose_contract(request, today)
    context: Context = {"today": today, "contracts": contracts, "contract": contract, "grain": grain}
    if contract:
        own = OwnUsage(contract, today)
        context |= fill(request, own)
        context["has_half_hours"] = own.half_hour_days is not None
        context["has_prices"] = bool(coming_days(own))
    return render(request, f"customer/usage/{grain}.html", context)


def _months(request: HttpRequest, own: OwnUsage) -> Context:
    known = bill_months_known(own)
    if not known:
        return {}
    last = choose_month(request, known)
    first = max(add_months(last, 1 - MONTHS_A_PAGE), known[0])
    months, peak = monthly_use(own, first, last), ruling_peak(own)
    shown = [each for each in months if each.use.by_band]
    later = min(add_months(last, MONTHS_A_PAGE), known[-1])
    context = {
        "chart": month_chart(own, months, peak),
        "first": first,
        "last": last,
        "open": next((each for each in shown if each.is_open), None),
        "earlier": first > known[0] and usage_url("usage", own.contract, month=add_months(first, -1)),
        "later": later > last and usage_url("usage", own.contract, month=later),
        **_peak(own, peak),
    }
    if shown:
        # A finished month says more than the first days of the next.
        month = next((each for each in reversed(shown) if not each.is_open), shown[-1])
        context |= {"month": month, **_summary(month.use, month.before)}
    return context


def _yen(request: HttpRequest, own: OwnUsage) -> Context:
    contract = own.contract
    invoices = invoices_of(request.user).filter(contract=contract)
    months, earlier, later = choose_billed_year(request, invoices)
    if not months:
        return {}
    billed = billed_by_contract(invoices, add_months(months[0], -12), months[-1]).get(contract.pk, {})
    return {
        "chart": yen_chart(months, billed),
        "first": months[0],
        "last": months[-1],
        "billed": total(map(billed.get, months)),
        "earlier": earlier and usage_url("usage_yen", contract, month=earlier),
        "later": later and usage_url("usage_yen", contract, month=later),
    }


def _days(request: HttpRequest, own: OwnUsage) -> Context:
    if own.half_hour_days is None:
        return {}
    known = bill_months_known(own)
    if request.GET.get("month"):
        chosen = choose_month(request, known)
    else:
        chosen = own.calendar.bill_month_of(_latest_day(own, own.half_hour_days.end))
    months = monthly_use(own, chosen, chosen)
    if not months:
        return {}
    month, peak = months[0], ruling_peak(own)
    until = arrived_until(own.series, month.period.start, month.period.end, own.today)
    return {
        "chart": day_chart(own, month, until, peak),
        "month": month,
        "metered": own.use(month.period.start, until),
        "earlier": _month_url(own, known, month, -1),
        "later": _month_url(own, known, month, 1),
        **_summary(month.use, month.before),
        **_peak(own, peak),
    }


def _half_hours(request: HttpRequest, own: OwnUsage) -> Context:
    days = own.half_hour_days
    if days is None:
        return {}
    day = choose_day(request, days) or _latest_day(own, days.end)
    own.load(day - WEEKDAY_YEAR, day + DAY)
    use, peak = own.use(day, day + DAY), ruling_peak(own)
    prices = day_prices(own, day)
    return {
        "chart": half_hour_chart(own, day, peak, prices.units if prices else ()),
        "priced": _priced(day, prices) if is_market_linked(own, day) else None,
        "day": day,
        "last_day": days.end - DAY,
        "first_day": days.start,
        "bill_month": own.calendar.bill_month_of(day),
        "metered": use,
        "earlier": day > days.start and usage_url("usage_half_hours", own.contract, day=day - DAY),
        "later": day + DAY < days.end and usage_url("usage_half_hours", own.contract, day=day + DAY),
        **_summary(use, own.year_before(use)),
        **_peak(own, peak),
    }


def _prices(request: HttpRequest, own: OwnUsage) -> Context:
    return {"days": [_priced(day, day_prices(own, day)) for day in coming_days(own)]}


def _priced(day: date, prices: DayPrices | None) -> Context:
    return {"day": day, "prices": prices, "chart": prices and price_chart(prices)}


def _latest_day(own: OwnUsage, end: date) -> date:
    """The last day with half-hours, which is in the calendar month that `end` closes."""
    own.load((end - DAY).replace(day=1), end)
    days = [use.start for use in own.each_day(own.series.start, end) if use.by_band]
    return max(days, default=end - DAY)


def _month_url(own: OwnUsage, known: list[date], month: MonthUse, step: int) -> str:
    other = add_months(month.period.bill_month, step)
    return usage_url("usage_days", own.contract, month=other) if other in known else ""


def _summary(use: Use, before: Use | None) -> Context:
    context: Context = {"use": use, "before": before}
    if use.by_band:
        context["kwh"] = rounded(use.kwh, 1 if use.days == 1 else 0)
    if use.is_complete:
        context["per_day"] = rounded(use.per_day)
    if before:
        context["per_day_before"] = rounded(before.per_day)
        if before.kwh:
            percent = to_whole((use.per_day / before.per_day - 1) * Decimal(100))
            context["change"] = f"{percent:+}%".replace("-", "−") if percent else "±0%"
    return context


def _peak(own: OwnUsage, peak: Peak | None) -> Context:
    if peak is None or peak.slot is None:
        return {"peak": peak}
    href = usage_url("usage_half_hours", own.contract, day=peak.day)
    return {"peak": peak, "peak_href": href}
