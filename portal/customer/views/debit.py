"""Applying for direct debit, or for another account."""

from typing import cast

from allauth.decorators import rate_limit
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.translation import gettext
from django.views.decorators.http import require_http_methods, require_POST

from billing.receivables.debits import applications
from billing.receivables.models import DebitApplication
from common.errors import Refusal
from portal.accounts.forms import PasswordConfirmedForm
from portal.accounts.ownership import contracts_of
from portal.customer.bank_form import BankAccountForm
from portal.web.forms import refusals_as_errors


@require_http_methods(["GET", "HEAD", "POST"])
@login_required
@rate_limit(action="apply")
def apply(request: HttpRequest, contract_pk: int) -> HttpResponse:
    """Take the account, show it back, and save it once that is confirmed with the password."""
    contract = get_object_or_404(contracts_of(request.user), pk=contract_pk)
    [method] = applications.methods_of([contract])
    form, step = BankAccountForm(request.POST or None), request.POST.get("step")
    context = {"contract": contract, "method": method, "form": form}
    if method.is_waiting:
        context["applied"] = method.application
    elif step != "edit" and form.is_valid():
        with refusals_as_errors(form):
            applications.review_application(contract, form.account)
            check = PasswordConfirmedForm(cast(User, request.user), request.POST if step == "send" else None)
            if check.is_valid():
                applications.apply_for_debit(contract=contract, account=form.account, now=timezone.now())
                messages.success(request, gettext("We have your request, and will answer by e-mail."))
                return redirect("payments")
            context |= {"check": check, "applied": DebitApplication(**form.account)}
    return render(request, "customer/debit/apply.html", context)


@require_POST
@login_required
def withdraw(request: HttpRequest, contract_pk: int) -> HttpResponse:
    contract = get_object_or_404(contracts_of(request.user), pk=contract_pk)
    if latest := contract.debit_applications.order_by("pk").last():
        try:
            applications.withdraw_application(application=latest, now=timezone.now())
        except Refusal as refusal:
            messages.error(request, str(refusal))
        else:
            messages.success(request, gettext("Your request is withdrawn."))
    return redirect("payments")
