"""The second factor: an authenticator app's code, or a recovery code."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from allauth.account.authentication import get_authentication_records
from allauth.mfa.models import Authenticator
from allauth.mfa.totp.views import ActivateTOTPView
from allauth.mfa.utils import is_mfa_enabled
from django.contrib import messages
from django.contrib.auth.models import User
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from common.errors import Refusal
from portal.accounts.encryption import UnreadableSecret
from portal.accounts.tasks import mail_later

_SET_UP_HERE = "second_factor_set_up_here"

View = Callable[[HttpRequest], HttpResponse]


def has_second_factor(user: Any) -> bool:
    return is_mfa_enabled(user, [Authenticator.Type.TOTP])


def gave_second_factor(request: HttpRequest) -> bool:
    """Whether this session has seen a right code."""
    methods = {record["method"] for record in get_authentication_records(request, request.user)}
    return "mfa" in methods or request.session.get(_SET_UP_HERE, False)


def reset_second_factor(*, user: User) -> None:
    """Remove a login's second factor and recovery codes, and tell its owner by mail."""
    deleted, _ = Authenticator.objects.filter(user=user).delete()
    if not deleted:
        raise Refusal("This login has no second factor.")
    if user.email:
        transaction.on_commit(lambda: mail_later("second_factor_reset", email=user.email))


def reads_secrets(view: View, back_to: str = "mfa_index") -> View:
    """Wrap a view so that a secret which cannot be decrypted is explained on the page `back_to`."""

    @wraps(view)
    def explaining(request: HttpRequest) -> HttpResponse:
        try:
            return view(request)
        except UnreadableSecret as refusal:
            messages.error(request, str(refusal))
            return redirect(back_to)

    return explaining


class SetUp(ActivateTOTPView):
    def form_valid(self, form: Any) -> HttpResponse:
        response = super().form_valid(form)
        self.request.session[_SET_UP_HERE] = True
        return response
