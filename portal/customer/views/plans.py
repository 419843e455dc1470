"""Comparing plans, and asking to change plan."""

from datetime import date

from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_http_methods, require_safe

from billing.contracts.models import Contract
from billing.insights.comparison import compare_plans
from billing.notices.models import CustomerRequest
from portal.accounts.ownership import contracts_of
from portal.customer.forms import OptionForm
from portal.customer.notices import MOST_REQUESTS, requests_of
from portal.customer.plan_options import Offer, offers_of, overview
from portal.customer.selection import named_contract


@require_safe
@login_required
def plans_page(request: HttpRequest) -> HttpResponse:
    contracts, today = list(contracts_of(request.user)), timezone.localdate()
    contract = named_contract(request, contracts) or _default_contract(contracts, today)
    comparison = contract and compare_plans(contract, today)
    context = {
        "today": today,
        "contracts": contracts,
        "contract": contract,
        "comparison": comparison,
        "requests": requests_of(request.user).filter(contract=contract)[:MOST_REQUESTS],
        **(overview(comparison) if comparison else {}),
    }
    return render(request, "customer/plans.html", context)


@require_http_methods(["GET", "HEAD", "POST"])
@login_required
def option_page(request: HttpRequest, contract_pk: int) -> HttpResponse:
    contract = get_object_or_404(contracts_of(request.user), pk=contract_pk)
    comparison = compare_plans(contract, timezone.localdate())
    key = {name: request.GET.get(name, "") for name in ("plan", "size")}
    offer = comparison and next((each for each in offers_of(comparison) if each.key == key), None)
    if not comparison or not offer or offer.is_current:
        return _back_to_plans(contract)
    form = OptionForm(request.POST if request.method == "POST" else None, contract=contract, offer=offer)
    if form.submit(request):
        return _back_to_plans(contract)
    context = {
        "contract": contract,
        "comparison": comparison,
        "offer": offer,
        "current": Offer(comparison, comparison.current),
        "form": form,
        "is_waiting": _has_open_request(contract),
    }
    return render(request, "customer/plan_option.html", context)


def _default_contract(contracts: list[Contract], today: date) -> Contract | None:
    """The first contract, preferring one that has not ended, and then one that is not a reserve supply."""
    return min(
        contracts,
        key=lambda each: ((each.end or date.max) <= today, bool(each.main_contract_id)),
        default=None,
    )


def _has_open_request(contract: Contract) -> bool:
    return contract.requests.filter(status=CustomerRequest.Status.OPEN).exists()


def _back_to_plans(contract: Contract) -> HttpResponse:
    return redirect(reverse("plans", query={"contract": contract.code}))
