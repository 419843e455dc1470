"""How django-allauth behaves on this site."""

import logging
from typing import Any

from allauth.account.adapter import DefaultAccountAdapter
from django.conf import settings
from django.http import HttpRequest
from django.shortcuts import resolve_url
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

logger = logging.getLogger(__name__)


class AccountAdapter(DefaultAccountAdapter):
    error_messages = {
        **DefaultAccountAdapter.error_messages,
        "email_password_mismatch": _("The e-mail address or the password is not correct."),
        "too_many_login_attempts": _("Too many attempts have failed. Please try again in five minutes."),
    }

    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

    def get_reset_password_from_key_url(self, key: str) -> str:
        """On SITE_URL, because the Host header is the sender's to choose."""
        user, token = key.split("-", 1)
        return settings.SITE_URL + reverse("account_reset_password_from_key", args=[user, token])

    def get_password_change_redirect_url(self, request: HttpRequest) -> str:
        return resolve_url(settings.LOGIN_REDIRECT_URL)

    def send_password_reset_mail(self, user: Any, email: str, context: dict[str, Any]) -> None:
        hours = settings.PASSWORD_RESET_TIMEOUT // 3600
        try:
            super().send_password_reset_mail(user, email, {**context, "valid_hours": hours})
        except OSError:
            # An error page would show that the address has a login.
            logger.exception("The password mail for user %s could not be sent.", user.pk)

    def _get_login_attempts_cache_key(self, request: HttpRequest, **credentials: Any) -> str:
        """allauth's key includes the Host header, so each port written there would get a fresh allowance."""
        return credentials.get("email", credentials.get("username", "")).lower()
