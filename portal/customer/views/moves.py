"""Moving out: the request with its confirmation screen, and how it stands."""

from datetime import date

from allauth.decorators import rate_limit
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.translation import gettext
from django.views.decorators.http import require_http_methods, require_safe

from billing.contracts.customers import has_moved
from billing.contracts.forwarding import leaves_home
from billing.contracts.models import Contract
from billing.notices.models import CustomerRequest, Notice
from billing.notices.moving import moves_among
from billing.notices.requests import make_request, review_request
from billing.signup.applications import takes_applications
from billing.signup.models import Application
from portal.accounts.ownership import contracts_of
from portal.customer.move_form import MoveForm
from portal.web.forms import refusals_as_errors

CONTRACTS_A_PAGE = 24


@require_safe
@login_required
def choose_site(request: HttpRequest) -> HttpResponse:
    """The menu's way in, which asks for the contract only if there is more than one."""
    running = contracts_of(request.user).filter(main_contract=None).exclude(end__lte=timezone.localdate())
    page = Paginator(running, CONTRACTS_A_PAGE).get_page(request.GET.get("page"))
    if page.paginator.count == 1:
        return redirect("move", page[0].pk)
    return render(request, "customer/move/choose.html", {"page": page})


@require_http_methods(["GET", "HEAD", "POST"])
@login_required
def move(request: HttpRequest, contract_pk: int) -> HttpResponse:
    return move_page(request, get_object_or_404(contracts_of(request.user), pk=contract_pk))


@rate_limit(action="apply")
def move_page(
    request: HttpRequest, contract: Contract, notice: Notice | None = None, end: date | None = None
) -> HttpResponse:
    """Take the details, show what will happen, and save the request only once that is confirmed."""
    now, step = timezone.now(), request.POST.get("step")
    form = MoveForm(request.POST or None, end=end)
    waiting = contract.requests.filter(status=CustomerRequest.Status.OPEN).first()
    context: dict[str, object] = {
        "contract": contract,
        "notice": notice,
        "form": form,
        "waiting": waiting,
        "moves": moves_among(Contract.objects.filter(pk=contract.pk), timezone.localdate()),
        "takes_applications": takes_applications(),
        "applications": Application.objects.filter(
            customer=contract.customer_id, status__in=Application.OPEN
        ),
        "has_ended": (contract.end or date.max) <= timezone.localdate(),
    }
    if not waiting and step != "edit" and form.is_valid():
        with refusals_as_errors(form, {"wished_on": "last_day"}):
            wish = form.request_input()
            if step == "send":
                asked = make_request(contract=contract, wish=wish, notice=notice, now=now)
                messages.success(request, gettext("We have your request, and will answer by e-mail."))
                if form.cleaned_data["new_supply"] and takes_applications():
                    return redirect("apply_on_moving", asked.pk)
                return redirect("move", contract.pk)
            context |= {
                "asked": review_request(contract=contract, wish=wish, notice=notice, now=now),
                "leaves_home": leaves_home(contract, end=wish.wished_on, address=wish.forwarding_address),
                "lives_there": not has_moved(contract.customer.address, contract.site_address),
                "reserves": contract.reserves.exclude(end__lte=wish.wished_on),
            }
            return render(request, "customer/move/confirm.html", context)
    return render(request, "customer/move/form.html", context)
