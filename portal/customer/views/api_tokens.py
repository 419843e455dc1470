"""The page on which customers make and revoke tokens that read their own data."""

from datetime import timedelta
from typing import cast

from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_http_methods, require_POST

from portal.api import tokens
from portal.api.models import ApiToken, ApiTokenQuerySet
from portal.web.forms import refusals_as_errors


class TokenForm(forms.Form):
    name = forms.CharField(label=_("Name of the app or purpose"), max_length=tokens.LONGEST_NAME)
    days = forms.TypedChoiceField(
        label=_("Works for"),
        choices=[(30, _("30 days")), (365, _("One year")), (0, _("Until revoked"))],
        coerce=int,
        initial=365,
    )


@require_http_methods(["GET", "HEAD", "POST"])
@login_required
def token_page(request: HttpRequest) -> HttpResponse:
    form, secret = TokenForm(request.POST if request.method == "POST" else None), ""
    if form.is_valid():
        days = form.cleaned_data["days"]
        with refusals_as_errors(form):
            secret = tokens.make_customer_token(
                owner=cast(User, request.user),
                name=form.cleaned_data["name"],
                expires_on=timezone.localdate() + timedelta(days=days) if days else None,
                now=timezone.now(),
            )
    context = {
        "form": TokenForm() if secret else form,
        "secret": secret,
        "tokens": _own_tokens(request).working(timezone.localdate()).order_by("-pk"),
    }
    return render(request, "customer/api_tokens.html", context)


@require_POST
@login_required
def revoke(request: HttpRequest, pk: int) -> HttpResponse:
    tokens.revoke_token(token=get_object_or_404(_own_tokens(request), pk=pk), now=timezone.now())
    messages.success(request, gettext("The token has been revoked."))
    return redirect("api_tokens")


def _own_tokens(request: HttpRequest) -> ApiTokenQuerySet:
    return ApiToken.objects.filter(owner=cast(User, request.user), own_data_only=True)
