"""The second factor: an authenticator app's code, or a recovery code."""

from typing import Any

from allauth.account.authentication import get_authentication_records
from allauth.mfa.models import Authenticator
from allauth.mfa.totp.views import ActivateTOTPView
from allauth.mfa.utils import is_mfa_enabled
from django.contrib.auth.models import User
from django.db import transaction
from django.http import HttpRequest, HttpResponse

from common.errors import Refusal
from portal.accounts.tasks import mail_later

_SET_UP_HERE = "second_factor_set_up_here"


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


class SetUp(ActivateTOTPView):
    def form_valid(self, form: Any) -> HttpResponse:
        response = super().form_valid(form)
        self.request.session[_SET_UP_HERE] = True
        return response
