"""Notices, the requests made in answer to them, and the plans' disclosures."""

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.views.decorators.http import require_http_methods, require_safe

from billing.insights.comparison import MONTHS
from billing.notices.models import CustomerRequest, Notice
from billing.notices.price_effects import price_effects
from billing.notices.request_input import suggested_day
from billing.notices.requests import withdraw_request
from billing.signup.models import Application
from common.errors import Refusal
from portal.accounts.ownership import contracts_of
from portal.customer.forms import PlanChangeForm
from portal.customer.notices import (
    MOST_REQUESTS,
    contracts_concerned,
    disclosures_of,
    notices_of,
    plans_of,
    requests_of,
)
from portal.customer.views.moves import move_page

Kind = CustomerRequest.Kind
NOTICES_A_PAGE = 20


@require_safe
@login_required
def notice_list(request: HttpRequest) -> HttpResponse:
    context = {
        "page": Paginator(notices_of(request.user), NOTICES_A_PAGE).get_page(request.GET.get("page")),
        "today": timezone.localdate(),
        "requests": requests_of(request.user)[:MOST_REQUESTS],
        "plans": plans_of(request.user),
    }
    return render(request, "customer/notice_list.html", context)


@require_safe
@login_required
def notice_page(request: HttpRequest, pk: int) -> HttpResponse:
    notice, today = get_object_or_404(notices_of(request.user), pk=pk), timezone.localdate()
    is_open = notice.takes_requests(today)
    discloses = notice.kind in (Notice.Kind.POWER_MIX, Notice.Kind.CERTIFICATES)
    context = {
        "notice": notice,
        "contracts": contracts_concerned(request.user, notice, today) if is_open else [],
        "effects": price_effects(notice, contracts_of(request.user), bills=MONTHS),
        "is_closed": notice.respond_by and not is_open,
        "requests": requests_of(request.user).filter(notice=notice)[:MOST_REQUESTS],
        "disclosed": plans_of(request.user).filter(notices=notice) if discloses else [],
    }
    return render(request, "customer/notice.html", context)


@require_http_methods(["GET", "HEAD", "POST"])
@login_required
def request_page(request: HttpRequest, pk: int, contract_pk: int, kind: str) -> HttpResponse:
    notice, today = get_object_or_404(notices_of(request.user), pk=pk), timezone.localdate()
    contract = get_object_or_404(contracts_concerned(request.user, notice, today), pk=contract_pk)
    if kind not in (Kind.PLAN, Kind.MOVE_OUT):
        raise Http404
    if not notice.takes_requests(today):
        return redirect("notice", pk)
    day = suggested_day(contract, kind=kind, by=notice.effective_on, today=today)
    if kind == Kind.MOVE_OUT:
        return move_page(request, contract, notice, day)
    form = PlanChangeForm(request.POST if request.method == "POST" else None, contract=contract, day=day)
    if form.submit(request, notice):
        return redirect("notice", pk)
    return render(request, "customer/request.html", {"notice": notice, "contract": contract, "form": form})


@require_http_methods(["GET", "HEAD", "POST"])
@login_required
def withdraw(request: HttpRequest, pk: int) -> HttpResponse:
    """Ask whether to withdraw a request, and on a POST do so."""
    asked = get_object_or_404(requests_of(request.user), pk=pk)
    applications = asked.applications.filter(customer=asked.contract.customer_id, status__in=Application.OPEN)
    if request.method != "POST":
        return render(request, "customer/withdraw.html", {"asked": asked, "applications": applications})
    try:
        withdraw_request(request=asked, now=timezone.now())
    except Refusal as refusal:
        messages.error(request, str(refusal))
    else:
        messages.success(request, gettext("Your request is withdrawn."))
    if applications:
        return redirect("move", asked.contract_id)
    if asked.kind == Kind.MOVE_OUT and not asked.notice_id:
        return redirect("contract", asked.contract_id)
    return redirect(
        "notices" if asked.notice_id else reverse("plans", query={"contract": asked.contract.code})
    )


@require_safe
@login_required
def sources_page(request: HttpRequest, code: str) -> HttpResponse:
    plan = get_object_or_404(plans_of(request.user), code=code)
    return render(request, "customer/sources.html", {"plan": plan, "disclosures": disclosures_of(plan)})
