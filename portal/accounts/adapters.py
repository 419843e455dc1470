"""How django-allauth behaves on this site."""

from typing import Any

from allauth.account import forms
from allauth.account.adapter import DefaultAccountAdapter
from allauth.mfa.adapter import DefaultMFAAdapter
from django.conf import settings
from django.contrib.auth.models import User
from django.core.validators import validate_email
from django.forms import Field
from django.http import HttpRequest
from django.shortcuts import resolve_url
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.parsers import validate_address
from billing.invoicing.models import Issuer
from portal.accounts import encryption
from portal.accounts.tasks import mail_later


class AccountAdapter(DefaultAccountAdapter):
    error_messages = {
        **DefaultAccountAdapter.error_messages,
        "email_password_mismatch": _("The e-mail address or the password is not correct."),
        "incorrect_password": _("The password is not correct."),
        "too_many_login_attempts": _("Too many attempts have failed. Please try again in five minutes."),
    }

    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

    def get_password_change_redirect_url(self, request: HttpRequest) -> str:
        return resolve_url(settings.LOGIN_REDIRECT_URL)

    def _get_login_attempts_cache_key(self, request: HttpRequest, **credentials: Any) -> str:
        """Count failed logins by account alone. allauth's key has the Host header, which can be varied."""
        name = credentials.get("email") or _address_of(credentials.get("username", ""))
        # The prefix keeps a typed name apart from the keys that count wrong codes.
        return f"login:{name.lower()}"


def _address_of(username: str) -> str:
    """The address of the login with this username, whose count it shares. Failing that, the name itself."""
    owner = User.objects.filter(username=username).first()
    owner = owner or User.objects.filter(is_staff=True, username__iexact=username).first()
    return owner.email if owner and owner.email else username


class SecondFactorAdapter(DefaultMFAAdapter):
    error_messages = {**DefaultMFAAdapter.error_messages, "incorrect_code": _("The code is not correct.")}

    def encrypt(self, text: str) -> str:
        return encryption.encrypt(text)

    def decrypt(self, encrypted_text: str) -> str:
        return encryption.decrypt(encrypted_text)

    def get_totp_issuer(self) -> str:
        issuer = Issuer.objects.first()
        return issuer.name if issuer else gettext("Electricity bills")


def _accept_old_mobile_addresses(field: Field) -> None:
    field.validators = [validate_address if each is validate_email else each for each in field.validators]


class LoginForm(forms.LoginForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        _accept_old_mobile_addresses(self.fields["login"])


class ResetPasswordForm(forms.ResetPasswordForm):
    """Queues a reset mail without looking the address up, so its speed reveals nothing."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        _accept_old_mobile_addresses(self.fields["email"])

    def clean_email(self) -> str:
        return self.cleaned_data["email"].lower()

    def save(self, request: HttpRequest, **kwargs: Any) -> str:
        mail_later("password", email=self.cleaned_data["email"])
        return self.cleaned_data["email"]
