"""First access, and the settings of a login."""

from typing import cast

from allauth.account.forms import ResetPasswordKeyForm
from allauth.account.utils import perform_login
from allauth.decorators import rate_limit
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.contrib.auth.models import User
from django.core.paginator import Paginator
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods, require_POST, require_safe

from billing.contracts import memberships, self_service
from billing.contracts.audit import Audit, Kind
from billing.contracts.links import Link
from common.errors import Refusal
from portal.accounts.forms import AddressForm, ContactForm, MemberNumberForm, NanacoForm
from portal.accounts.ownership import contracts_of, customers_of
from portal.accounts.second_factor import has_second_factor
from portal.accounts.tasks import mail_later
from tariffs.book import TariffBook

CARDS_A_PAGE = 24
form_page = require_http_methods(["GET", "HEAD", "POST"])


@form_page
@rate_limit(action="reset_password_from_key")
def invitation(request: HttpRequest) -> HttpResponse:
    """Set a first password from a mailed link. A GET changes nothing, since mail scanners open links."""
    invited = Link.INVITATION.read(request.GET.get("key", ""))
    if not invited or invited[0].has_usable_password():
        return render(request, "account/password_reset_from_key.html", {"token_fail": True})
    user = invited[0]
    form = ResetPasswordKeyForm(request.POST or None, user=user)
    if form.is_valid():
        form.save()
        messages.success(request, _("Your password is set. Welcome."))
        return perform_login(request, user)
    return render(request, "account/invitation.html", {"form": form, "email": user.email})


@require_safe
@login_required
def account(request: HttpRequest) -> HttpResponse:
    user = cast(User, request.user)
    choices = list(user.customers.values_list("attach_pdf", flat=True))
    context = {
        "customers": user.customers.order_by("code"),
        "is_customer": bool(choices),
        "attach_pdf": any(choices),
        "has_second_factor": has_second_factor(user),
        "page": Paginator(contracts_of(user).exclude(nanaco=""), CARDS_A_PAGE).get_page(
            request.GET.get("page")
        ),
    }
    return render(request, "account/settings.html", context)


@require_POST
@login_required
@rate_limit(action="change_settings")
def attachment(request: HttpRequest) -> HttpResponse:
    self_service.choose_attachment(user=cast(User, request.user), attach_pdf="attach_pdf" in request.POST)
    messages.success(request, _("Your choice has been saved."))
    return redirect("account")


@form_page
@login_required
@rate_limit(action="change_settings")
def nanaco(request: HttpRequest, contract_pk: int) -> HttpResponse:
    user = cast(User, request.user)
    contract = get_object_or_404(contracts_of(user), pk=contract_pk)
    form = NanacoForm(user, request.POST or None)
    if form.is_valid():
        audit = Audit(by=user.email[:150], at=timezone.now())
        self_service.change_nanaco(contract=contract, number=form.cleaned_data["number"], act=audit)
        messages.success(request, _("Your nanaco number has been saved."))
        return redirect("account")
    return render(request, "account/nanaco.html", {"form": form, "contract": contract})


@form_page
@login_required
@rate_limit(action="change_settings")
def member_number(request: HttpRequest, contract_pk: int) -> HttpResponse:
    user, book = cast(User, request.user), TariffBook()
    contract = get_object_or_404(contracts_of(user), pk=contract_pk)
    if not (schemes := memberships.schemes_of(contract.conditions.all(), book)):
        return redirect("contract", contract.pk)
    form = MemberNumberForm(user, request.POST or None, schemes)
    if form.is_valid():
        given = {name: form.cleaned_data[name] for name in form.field_order}
        audit = Audit(by=user.email[:150], at=timezone.now())
        try:
            memberships.set_member_number(contract=contract, **given, act=audit, kind=Kind.MEMBER_NUMBER)
        except Refusal as refusal:
            form.add_error("member_number", str(refusal))
        else:
            messages.success(request, _("The member number has been saved."))
            return redirect("contract", contract.pk)
    numbers = memberships.member_numbers_of(contract, book)
    return render(
        request, "account/member_number.html", {"form": form, "contract": contract, "member_numbers": numbers}
    )


@form_page
@login_required
@rate_limit(action="change_settings")
def contact(request: HttpRequest, customer_pk: int) -> HttpResponse:
    user = cast(User, request.user)
    customer = get_object_or_404(customers_of(user), pk=customer_pk)
    stored = {name: getattr(customer, name) for name in ContactForm.field_order}
    form = ContactForm(user, request.POST or None, stored)
    if form.is_valid():
        given = {name: form.cleaned_data[name] for name in stored}
        self_service.change_contact(
            customer=customer, **given, act=Audit(by=user.email[:150], at=timezone.now())
        )
        messages.success(request, _("Your postal address and phone have been saved."))
        return redirect("account")
    return render(request, "account/contact.html", {"form": form, "customer": customer})


@form_page
@login_required
@rate_limit(action="change_address")
def change_address(request: HttpRequest) -> HttpResponse:
    user = cast(User, request.user)
    if not user.customers.exists():
        raise Http404
    form = AddressForm(user, request.POST or None)
    if form.is_valid():
        email = form.cleaned_data["email"]
        mail_later("confirm_address", user_id=user.pk, email=email)
        sent = _("We have written to {email}. Your address changes once you open the link in that mail.")
        messages.success(request, sent.format(email=email))
        return redirect("account")
    return render(request, "account/address.html", {"form": form})


@form_page
@login_required
@rate_limit(action="change_settings")
def confirm_address(request: HttpRequest) -> HttpResponse:
    """Confirm a new address. It needs the login too, so a mistyped one gives its reader nothing."""
    user, email = Link.NEW_ADDRESS.read(request.GET.get("key", "")) or (None, "")
    if user is None or user != request.user:
        return render(request, "account/address_confirm.html")
    if request.method != "POST":
        return render(request, "account/address_confirm.html", {"email": email})
    try:
        self_service.change_address(user=user, email=email, now=timezone.now())
    except Refusal as refusal:
        messages.error(request, str(refusal))
    else:
        mail_later("address_changed", former=user.email, email=email)
        messages.success(request, _("Your e-mail address has been changed"))
    return redirect("account")
