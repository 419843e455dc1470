"""Signed links for mail. None is stored, and each lapses once the login's password or address changes."""

from datetime import timedelta
from enum import Enum

from django.conf import settings
from django.contrib.auth.models import User
from django.core import signing
from django.utils.crypto import constant_time_compare, salted_hmac

from billing.contracts.models import FormerAddress

# Links that have been mailed depend on this text.
_SALT = "billing.contracts.links"


class Link(Enum):
    """A kind of mailed link: its path, and how long it stays valid."""

    INVITATION = "/accounts/invitation/", timedelta(days=7)
    NEW_ADDRESS = "/accounts/address/confirm/", timedelta(hours=24)

    def __init__(self, path: str, lasts: timedelta) -> None:
        self.path = path
        self.lasts = lasts

    def url(self, user: User, detail: str = "") -> str:
        """Make a link for this login. The key goes in the query, which Django's log lines leave out."""
        key = signing.dumps([user.pk, _state(user), detail], salt=self.path)
        return f"{settings.SITE_URL}{self.path}?key={key}"

    def read(self, key: str) -> tuple[User, str] | None:
        """The login and the detail that a key was made for, or None if it is forged or has lapsed."""
        try:
            user_id, state, detail = signing.loads(key, salt=self.path, max_age=self.lasts)
        except signing.BadSignature:
            return None
        user = User.objects.filter(pk=user_id, is_active=True).first()
        return (user, detail) if user and constant_time_compare(state, _state(user)) else None


def _state(user: User) -> str:
    # Counting the changes means that going back to an earlier address revives no key.
    moves = FormerAddress.objects.filter(customer__user=user).count()
    return salted_hmac(_SALT, f"{user.password} {user.email} {moves}", algorithm="sha256").hexdigest()[:24]
