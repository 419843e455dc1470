from datetime import date

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.views.decorators.http import require_http_methods, require_safe

from billing.contracts.models import Contract
from billing.insights.comparison import compare_plans
from billing.notices.models import CustomerRequest
from billing.notices.requests import make_request
from common.errors import Refusal
from portal.accounts.ownership import contracts_of, invoices_of
from portal.customer.bill_changes import contrasts, is_comparable, year_before
from portal.customer.notices import requests_of
from portal.customer.plan_options import Offer, offers_of, overview
from portal.customer.request_forms import MoveOutForm, OptionForm
from portal.customer.views.notices import MOST_REQUESTS


@require_safe
@login_required
def change_page(request: HttpRequest, number: str) -> HttpResponse:
    invoice = get_object_or_404(invoices_of(request.user), number=number)
    if not is_comparable(invoice):
        return redirect("invoice", number)
    context = {"invoice": invoice, "contrasts": contrasts(invoice, year_before(request.user, invoice))}
    return render(request, "customer/change.html", context)


@require_safe
@login_required
def plans_page(request: HttpRequest) -> HttpResponse:
    contracts, today = list(contracts_of(request.user)), timezone.localdate()
    contract = _chosen(contracts, request.GET.get("contract", ""), today)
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
    if _is_sent(request, contract, form):
        return _back_to_plans(contract)
    context = {
        "contract": contract,
        "comparison": comparison,
        "offer": offer,
        "current": Offer(comparison, comparison.current),
        "form": form,
        "is_waiting": _is_waiting(contract),
    }
    return render(request, "customer/plan_option.html", context)


@require_http_methods(["GET", "HEAD", "POST"])
@login_required
def move_out_page(request: HttpRequest, contract_pk: int) -> HttpResponse:
    contract = get_object_or_404(contracts_of(request.user), pk=contract_pk)
    form = MoveOutForm(request.POST if request.method == "POST" else None, contract=contract, day=None)
    if _is_sent(request, contract, form):
        return _back_to_plans(contract)
    context = {"contract": contract, "form": form, "is_waiting": _is_waiting(contract)}
    return render(request, "customer/move_out.html", context)


def _chosen(contracts: list[Contract], code: str, today: date) -> Contract | None:
    """Unless one is named, the first ordinary contract that is still running."""
    if not code:
        return min(
            contracts,
            key=lambda each: ((each.end or date.max) <= today, bool(each.main_contract_id)),
            default=None,
        )
    for contract in contracts:
        if contract.code == code:
            return contract
    raise Http404


def _is_waiting(contract: Contract) -> bool:
    return contract.requests.filter(status=CustomerRequest.Status.OPEN).exists()


def _is_sent(request: HttpRequest, contract: Contract, form: MoveOutForm) -> bool:
    if not form.is_valid():
        return False
    try:
        make_request(contract=contract, wish=form.wish(), now=timezone.now())
    except Refusal as refusal:
        form.add_error(refusal.field if refusal.field in form.fields else None, str(refusal))
        return False
    messages.success(request, gettext("We have your request, and will answer by e-mail."))
    return True


def _back_to_plans(contract: Contract) -> HttpResponse:
    return redirect(reverse("plans", query={"contract": contract.code}))
