"""The search box of every page, and the same search in the lists of customers and contracts."""

from functools import partial
from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet, Sum
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.html import format_html
from django.utils.http import urlencode
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import Customer
from billing.receivables.models import Receivable
from billing.workflows.customer_search import ANYWHERE, Match, Search
from common.errors import Refusal
from portal.staff.core.base import StaffAdmin, may_view
from portal.staff.core.components import admin_url, anchor

MATCHES_SHOWN = 50


class SearchedAdmin(StaffAdmin):
    """An admin of customers or of contracts, whose list and pickers search as the box does."""

    # Django shows a search field only where this is set.
    search_fields = ["code"]
    search_help_text = _("Name, kana, phone, ID or amount")

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> tuple[Any, bool]:
        if not search_term.strip():
            return queryset, False
        try:
            return _search(request, search_term).narrow(queryset), False
        except Refusal:
            return queryset.none(), False


def find_customer(request: HttpRequest) -> HttpResponse:
    """List the customers that `q` finds, or open the only one."""
    if not may_view(request, Customer):
        raise PermissionDenied
    text = request.GET.get("q", "").strip()
    context = {**admin.site.each_context(request), "title": _("Find a customer"), "searched_for": text}
    try:
        search = _search(request, text)
    except Refusal as refusal:
        return render(request, "admin/customers/search.html", context | {"refusal": refusal})
    matches = search.matches(MATCHES_SHOWN + 1)
    wider = "" if search.looked_anywhere else _wider_search(text)
    if len(matches) == 1:
        messages.info(request, format_html("{} {}", _only_match(matches[0]), wider))
        return redirect(admin_url(Customer, "change", matches[0].customer.pk))
    shown = matches[:MATCHES_SHOWN]
    owed = dict(_owed([match.customer for match in shown])) if may_view(request, Receivable) else {}
    context |= {
        "matches": [(match, owed.get(match.customer.pk)) for match in shown],
        "whole_list": admin_url(Customer, "changelist", q=text) if len(matches) > len(shown) else "",
        "wider": wider,
    }
    return render(request, "admin/customers/search.html", context)


def _search(request: HttpRequest, text: str) -> Search:
    return Search(text, may_view=partial(may_view, request))


def _wider_search(text: str) -> str:
    url = f"{reverse('find_customer')}?{urlencode({'q': ANYWHERE + text})}"
    return anchor(url, _("Also look within names and addresses"))


def _only_match(match: Match) -> str:
    label, value = match.reasons[0]
    return gettext("One customer was found ({label}: {value}).").format(label=label, value=value)


def _owed(customers: list[Customer]) -> QuerySet[Any, Any]:
    unpaid = Receivable.objects.unpaid().filter(invoice__customer__in=customers)
    return unpaid.values_list("invoice__customer").annotate(Sum("outstanding"))
