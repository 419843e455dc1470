"""Filling in an application, page by page, and sending it."""

from typing import Any

from allauth.core import ratelimit
from allauth.decorators import rate_limit
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe

from billing.notices.models import CustomerRequest
from billing.papers.contents import before_contract
from billing.signup import applications
from billing.signup.models import Application
from portal.accounts.tasks import mail_later
from portal.accounts.views import form_page
from portal.customer.notices import requests_of
from portal.signup.draft import TITLES, Draft
from portal.signup.facts import facts_of
from portal.signup.gate import signup_page


@form_page
@signup_page
@rate_limit(action="fill_in_application")
def apply(request: HttpRequest, step: str = "plan") -> HttpResponse:
    """One page of the form. One that cannot be reached yet leads to the first that needs an answer."""
    if step not in TITLES:
        raise Http404
    if not applications.takes_applications():
        return render(request, "signup/shut.html")
    draft = Draft(request)
    if step == "plan" and "plan" in request.GET:
        draft.choose(plan=request.GET["plan"][:60], size=request.GET.get("size", "")[:10])
    steps = list(draft.reachable())
    if step not in steps:
        if not draft.kept["pages"] and request.method == "POST":
            messages.error(request, _("Your entries were cleared after a long pause. Please start again."))
        return _to(steps[-1])
    before = steps[: steps.index(step)]
    context = {
        "step": step,
        "title": TITLES[step],
        "back": before[-1] if before else None,
        "number": list(TITLES).index(step) + 1,
        "most_steps": len(TITLES),
        "leaving": draft.answers.leaving,
        "listed": draft.answers.listed if before else None,
    }
    if step == "confirm":
        return _confirm(request, draft, context | {"pages": {name: TITLES[name] for name in before}})
    form = draft.form(step, request.POST if request.method == "POST" else None)
    if form.is_valid():
        draft.record(step, form)
        return _to(list(draft.reachable())[-1])
    return render(request, "signup/step.html", context | {"form": form})


def _confirm(request: HttpRequest, draft: Draft, context: dict[str, Any]) -> HttpResponse:
    application, now = draft.application(), timezone.now()
    if request.method == "POST":
        if request.POST.get("digest") == application.key:
            refused = ratelimit.consume_or_429(request, action="send_application", key=application.email)
            return refused or _send(request, draft, application)
        messages.error(request, _("Something has changed since this page was shown. Please check it again."))
    sections = before_contract(applications.offer_of(application, timezone.localdate(now)))
    context |= {"application": application, "facts": facts_of(application), "sections": sections}
    return render(request, "signup/confirm.html", context)


def _send(request: HttpRequest, draft: Draft, application: Application) -> HttpResponse:
    application = applications.submit_application(application=application, now=timezone.now())
    if application.customer:  # Their login has proved the address.
        draft.start()
        if applications.verify_address(application=application):
            mail_later("applications", pk=application.pk)
        return redirect(application.status_path)
    # The answers are kept, so that a mistyped address can be mended. The application then replaces this one.
    applications.forget_unverified(draft.sent.exclude(pk=application.pk))
    draft.kept["sent"] = [application.pk]
    draft.save()
    mail_later("applications", pk=application.pk)
    return redirect("application_sent")


@require_safe
@signup_page
def sent(request: HttpRequest) -> HttpResponse:
    application = Draft(request).sent.first()
    if application is None:
        return redirect("application_link")
    return render(request, "signup/sent.html", {"email": application.email})


@require_safe
@login_required
@signup_page
def apply_on_moving(request: HttpRequest, pk: int) -> HttpResponse:
    """Begin an application for the address to which a customer has said that they are moving."""
    moves = requests_of(request.user).filter(kind=CustomerRequest.Kind.MOVE_OUT)
    move = get_object_or_404(moves, pk=pk)
    contract, draft = move.contract, Draft(request)
    initial = {
        "plan": contract.conditions.latest("effective_from").plan.code,
        "site_postcode": move.forwarding_postcode,
        "site_address": move.forwarding_address,
        "wished_on": move.wished_on.isoformat(),
        "delivery": contract.customer.delivery if contract.customer.delivery == "paper" else "",
    }
    draft.start(leaving=contract.pk, move=move.pk, initial=initial)
    draft.save()
    return _to("plan")


def _to(step: str) -> HttpResponse:
    return redirect("apply") if step == "plan" else redirect("apply_step", step)
