"""Mail settings with which no customer would be reached. Start-up and every sender check them."""

from collections.abc import Iterator
from email.utils import parseaddr
from urllib.parse import urlsplit

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.mail.message import sanitize_address
from django.core.validators import validate_email

from common.errors import Refusal, excerpt
from common.hosts import is_loopback

# What django-environ makes of every SMTP scheme.
SMTP_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
TLS_PORT, STARTTLS_PORTS = 465, (25, 587)
CATCHERS = {"mailpit", "mailhog", "mailcatcher", "maildev", "smtp4dev"}
CATCHERS_PORT = 1025


def mail_setting_faults() -> list[Refusal]:
    """Settings that can work nowhere and, in production on a public address, those only fit for a trial."""
    is_live = settings.PRODUCTION and not is_loopback(urlsplit(settings.SITE_URL).hostname)
    return [*_server_faults(is_live), *_sender_faults(is_live)]


def _server_faults(is_live: bool) -> Iterator[Refusal]:
    if settings.EMAIL_BACKEND != SMTP_BACKEND:
        if is_live:
            yield Refusal(
                "EMAIL_URL names no mail server, so no customer would get mail. "
                "Set it like smtp+tls://user:password@mail.example.com:587"
            )
        return
    port, starttls, tls = settings.EMAIL_PORT, settings.EMAIL_USE_TLS, settings.EMAIL_USE_SSL
    if not settings.EMAIL_HOST:
        yield Refusal("EMAIL_URL has no host name.")
    elif is_live and _is_catcher(settings.EMAIL_HOST, port):
        yield Refusal("EMAIL_URL points at a mail catcher, which delivers nothing. Name your mail server.")
    if starttls and tls:
        yield Refusal("EMAIL_URL asks for both kinds of TLS. Use smtp+tls:// or smtp+ssl:// alone.")
    elif port == TLS_PORT and not tls:
        yield Refusal("EMAIL_URL must begin with smtp+ssl:// for port 465. smtps:// means STARTTLS here.")
    elif port in STARTTLS_PORTS and tls:
        yield Refusal("EMAIL_URL must begin with smtp+tls:// for TLS on port {port}.", port=port)
    if not f"{settings.EMAIL_HOST_USER}{settings.EMAIL_HOST_PASSWORD}".isascii():
        yield Refusal("EMAIL_URL has a user name or password that is not ASCII, which cannot be sent.")


def _is_catcher(host: str, port: int | None) -> bool:
    # With a login, that port may be a bridge to a real mailbox.
    on_its_port = is_loopback(host) and port == CATCHERS_PORT and not settings.EMAIL_HOST_USER
    return on_its_port or host.partition(".")[0] in CATCHERS


def _sender_faults(is_live: bool) -> Iterator[Refusal]:
    sender = settings.DEFAULT_FROM_EMAIL
    domain = _domain_of(sender)
    if domain is None:
        yield Refusal(
            "DEFAULT_FROM_EMAIL must be one address, like bills@example.com or Name <bills@example.com>, "
            "not “{value}”.",
            value=excerpt(sender),
        )
    elif is_live and domain.rpartition(".")[2] in ("localhost", "localdomain"):
        yield Refusal(
            "DEFAULT_FROM_EMAIL is {value}, which mail servers refuse. Use an address at your own domain.",
            value=excerpt(sender),
        )


def _domain_of(sender: str) -> str | None:
    """The sender's domain, or None unless Django can send from that address as it is written."""
    try:
        address = parseaddr(sanitize_address(sender, "utf-8"))[1]
        validate_email(address)
    except (ValueError, ValidationError):
        return None
    # Django disguises a local part that is not ASCII as an encoded word, which no server decodes.
    is_mangled = address.startswith("=?") or "\n" in sender or "\r" in sender
    return None if is_mangled else address.rpartition("@")[2].lower()
