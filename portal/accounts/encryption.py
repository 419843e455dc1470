"""Encrypting second factors' secrets under SECRET_KEY, so that a copy of the database gives no codes."""

import re
from base64 import urlsafe_b64encode
from contextlib import suppress

from allauth.mfa.models import Authenticator
from cryptography.fernet import Fernet, InvalidToken
from django.conf import settings
from django.db import transaction
from django.utils.crypto import salted_hmac
from django.utils.translation import gettext_noop

from common.errors import Refusal

# Stored secrets depend on this text.
_SALT = "portal.accounts.encryption"
# As the first release stored them: a key in base 32, or a seed in hex. No ciphertext looks like either.
_IN_CLEAR = re.compile(r"(?:[A-Z2-7]{8}){2,}|[0-9a-f]{32,}")
_PLACES = {Authenticator.Type.TOTP: "secret", Authenticator.Type.RECOVERY_CODES: "seed"}
_UNREADABLE = gettext_noop(
    "We cannot read your two-step verification settings, so no code will work. "
    "Please contact us to have them restored or reset."
)


class UnreadableSecret(Refusal):
    """A stored secret is damaged, or was encrypted under a key that is no longer set."""


def encrypt(secret: str) -> str:
    return _cipher(settings.SECRET_KEY).encrypt(secret.encode()).decode()


def decrypt(stored: str) -> str:
    """Read a secret stored under the current key, under the old one, or in clear."""
    if _IN_CLEAR.fullmatch(stored):
        return stored
    for key in (settings.SECRET_KEY, *settings.SECRET_KEY_FALLBACKS):
        if secret := _opened(stored, key):
            return secret
    raise UnreadableSecret(_UNREADABLE)


def encrypt_stored_secrets() -> tuple[int, int]:
    """Put every readable secret under the current key. Counts the logins changed, and those unreadable."""
    changed, unreadable = set(), set()
    factors = Authenticator.objects.filter(type__in=_PLACES)
    for pk, user_id, kind, data in factors.values_list("pk", "user_id", "type", "data"):
        if not _opened(data[_PLACES[kind]], settings.SECRET_KEY):
            try:
                _encrypt_again(pk)
                changed.add(user_id)
            except UnreadableSecret:
                unreadable.add(user_id)
    return len(changed), len(unreadable)


@transaction.atomic
def _encrypt_again(pk: int) -> None:
    # Locked, since the same JSON records which recovery codes are used.
    for factor in Authenticator.objects.select_for_update().filter(pk=pk):
        place = _PLACES[factor.type]
        factor.data[place] = encrypt(decrypt(factor.data[place]))
        factor.save(update_fields=["data"])


def _opened(stored: str, key: str) -> str | None:
    with suppress(InvalidToken):
        return _cipher(key).decrypt(stored.encode()).decode()
    return None


def _cipher(key: str) -> Fernet:
    return Fernet(urlsafe_b64encode(salted_hmac(_SALT, "", secret=key, algorithm="sha256").digest()))
