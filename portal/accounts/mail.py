"""The mails about a login or an application. `portal.accounts.tasks` sends them, away from the request."""

from collections.abc import Callable
from contextlib import closing
from datetime import timedelta

from allauth.account.forms import default_token_generator
from allauth.account.utils import filter_users_by_email, user_pk_to_url_str
from django.conf import settings
from django.contrib.auth.models import User
from django.core.mail import EmailMessage
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone, translation
from django.utils.translation import gettext as _

from billing.contracts.links import Link
from billing.contracts.self_service import is_taken
from billing.invoicing.models import Issuer
from billing.signup.applications import followable
from billing.signup.models import Application
from billing.signup.switching import planned_start
from billing.statements.mail.server import mail_connection, quoted

MOST_APPLICATIONS = 5


def _password_link(*, email: str) -> None:
    for user in filter_users_by_email(email, is_active=True, prefer_verified=True):
        key = [user_pk_to_url_str(user), default_token_generator.make_token(user)]
        # On SITE_URL, because the Host header is the sender's to choose.
        link = settings.SITE_URL + reverse("account_reset_password_from_key", args=key)
        hours = settings.PASSWORD_RESET_TIMEOUT // 3600
        _send(email, _("Setting your password"), "password_link", link=link, valid_hours=hours)


def _confirm_address(*, user_id: int, email: str) -> None:
    """Mail a confirmation link to a new address or, if that has a login already, a mail that says so."""
    user = User.objects.get(pk=user_id)
    link = "" if is_taken(email, asker=user) else Link.NEW_ADDRESS.url(user, email)
    hours = Link.NEW_ADDRESS.lasts // timedelta(hours=1)
    _send(email, _("Confirming your new e-mail address"), "confirm_address", link=link, valid_hours=hours)


def _address_changed(*, former: str, email: str) -> None:
    _send(former, _("Your e-mail address has been changed"), "address_changed", email=email)


def _second_factor_reset(*, email: str) -> None:
    _send(email, _("Two-step verification has been turned off"), "second_factor_reset")


def _applications(**lookup: object) -> None:
    """Mail where each matching application stands, with its link. It repeats nothing that was typed."""
    for application in followable(timezone.now()).filter(**lookup).order_by("-pk")[:MOST_APPLICATIONS]:
        with translation.override(application.language):
            if application.status == Application.Status.UNVERIFIED:
                subject = _("Please complete your application")
            else:
                subject = _("Your application: {status}").format(status=application.get_status_display())
            link, start = settings.SITE_URL + application.status_path, planned_start(application)
            _send(application.email, subject, "application", application=application, link=link, start=start)


def _send(to: str, subject: str, template: str, **context: object) -> None:
    issuer = Issuer.objects.first()
    text = render_to_string(f"account/email/{template}.txt", {**context, "issuer": issuer})
    subject = " ".join((f"[{issuer.name}] {subject}" if issuer else subject).split())
    message = EmailMessage(
        subject, text.strip() + "\n", to=[quoted(to)], headers={"Auto-Submitted": "auto-generated"}
    )
    with closing(mail_connection()) as message.connection:
        message.send()


OCCASIONS: dict[str, Callable[..., None]] = {
    "password": _password_link,
    "applications": _applications,
    "confirm_address": _confirm_address,
    "address_changed": _address_changed,
    "second_factor_reset": _second_factor_reset,
}
