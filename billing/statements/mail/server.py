"""The connection to the mail server, for the outbox and for mail about a login."""

import smtplib
from collections.abc import Sequence
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.core.mail import get_connection
from django.core.mail.backends import smtp
from django.core.mail.backends.base import BaseEmailBackend
from django.utils.encoding import punycode

from billing.statements.mail.configuration import SMTP_BACKEND, mail_setting_faults

# RFC 5321, 4.5.3.2. Every earlier step has EMAIL_TIMEOUT, since giving up on one of those repeats no mail.
WAIT_TO_SEND = timedelta(minutes=3)
WAIT_FOR_VERDICT = timedelta(minutes=10)
GO_AHEAD = 354


class CutOff(smtplib.SMTPServerDisconnected):
    """The connection broke at a point where the server cannot have taken the message."""


def mail_connection() -> BaseEmailBackend:
    """An unopened connection to where EMAIL_URL points. Raises `Refusal` if the settings are unfit."""
    if faults := mail_setting_faults():
        raise faults[0]
    return _Backend() if settings.EMAIL_BACKEND == SMTP_BACKEND else get_connection()


def quoted(address: str) -> str:
    """An address as headers and SMTP need it: an old mobile one such as a..b@… becomes "a..b"@…."""
    local, _, domain = address.rpartition("@")
    if not local or local.startswith('"') or all(local.split(".")):
        return address
    # Django would drop the quotes while encoding a domain that is not ASCII.
    return f'"{local}"@{punycode(domain)}'


class _Client(smtplib.SMTP):
    """Keeps an address's quotes, waits long for the verdict on a message, and marks harmless breaks."""

    _verdict_is_next = False

    def rcpt(self, recip: str, options: Sequence[str] = ()) -> tuple[int, bytes]:
        # Django's `sanitize_address` has taken them off again.
        return super().rcpt(quoted(recip), options)

    def send(self, s: Any) -> None:
        try:
            super().send(s)
        except smtplib.SMTPServerDisconnected as error:
            raise CutOff(*error.args) from error

    def getreply(self) -> tuple[int, bytes]:
        is_verdict, self._verdict_is_next = self._verdict_is_next, False
        if is_verdict:
            self._wait(WAIT_FOR_VERDICT.total_seconds())
        try:
            code, text = super().getreply()
        except smtplib.SMTPServerDisconnected as error:
            if is_verdict:
                raise
            raise CutOff(*error.args) from error
        self._verdict_is_next = code == GO_AHEAD
        self._wait(WAIT_TO_SEND.total_seconds() if self._verdict_is_next else self.timeout)
        return code, text

    def _wait(self, seconds: float) -> None:
        if self.sock:
            self.sock.settimeout(seconds)


class _TLSClient(_Client, smtplib.SMTP_SSL):
    pass


class _Backend(smtp.EmailBackend):
    @property
    def connection_class(self) -> type[smtplib.SMTP]:
        return _TLSClient if self.use_ssl else _Client
