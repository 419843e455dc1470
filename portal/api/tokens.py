"""Making, recognising and revoking tokens."""

import secrets
from collections.abc import Collection
from datetime import date, datetime, timedelta
from hashlib import sha256

from django.contrib.auth.models import User
from django.db import transaction
from django.utils.timezone import localdate

from common.errors import Refusal
from common.values import parse_text
from portal.api.models import ApiToken, Scope

LONGEST_NAME = 60
MOST_FOR_A_CUSTOMER = 5
CUSTOMER_SCOPES = [scope for scope in Scope if scope != Scope.UPLOAD]
# Lets secret scanners, and people, tell what a leaked string is.
_PREFIX = "meisai_"
_USE_RECORDED_EVERY = timedelta(minutes=5)
_PERMISSIONS = {
    Scope.QUOTES: "tariffs.view_plan",
    Scope.PLANS: "tariffs.view_plan",
    Scope.CONTRACTS: "contracts.view_contract",
    Scope.USAGE: "metering.view_usagemonth",
    Scope.INVOICES: "invoicing.view_invoice",
    Scope.UPLOAD: "metering.add_usageimport",
}


def staff_scopes(user: User) -> list[Scope]:
    """The scopes that this login's back-office permissions allow now."""
    return [scope for scope in Scope if user.is_staff and user.has_perm(_PERMISSIONS[scope])]


def allows(token: ApiToken, scope: Scope) -> bool:
    """Whether the token has the scope, and its owner still has the permission behind it."""
    open_to_owner = CUSTOMER_SCOPES if token.own_data_only else staff_scopes(token.owner)
    return scope in token.scopes and scope in open_to_owner


def make_staff_token(
    *, owner: User, name: str, scopes: Collection[str], expires_on: date | None, now: datetime
) -> str:
    """Make a token within its owner's permissions, and return the secret, which is not stored."""
    if not scopes:
        raise Refusal("Choose at least one scope.", field="scopes")
    if beyond := sorted(set(scopes) - set(staff_scopes(owner))):
        raise Refusal(
            "A token cannot do more than its owner may: {scopes}.", field="scopes", scopes=", ".join(beyond)
        )
    chosen = [scope for scope in Scope if scope in scopes]
    token = ApiToken(owner=owner, own_data_only=False, scopes=chosen, expires_on=expires_on)
    return _issue(token=token, name=name, now=now)


@transaction.atomic
def make_customer_token(*, owner: User, name: str, expires_on: date | None, now: datetime) -> str:
    """Make a token that reads the login's own data, and return the secret."""
    # Locked, so that two requests cannot both take the last place.
    User.objects.select_for_update(no_key=True).get(pk=owner.pk)
    working = ApiToken.objects.working(localdate(now)).filter(owner=owner, own_data_only=True)
    if working.count() >= MOST_FOR_A_CUSTOMER:
        raise Refusal("You can have up to {limit} tokens. Revoke one first.", limit=MOST_FOR_A_CUSTOMER)
    token = ApiToken(owner=owner, own_data_only=True, scopes=CUSTOMER_SCOPES, expires_on=expires_on)
    return _issue(token=token, name=name, now=now)


def revoke_token(*, token: ApiToken, now: datetime) -> None:
    ApiToken.objects.filter(pk=token.pk, revoked_at=None).update(revoked_at=now)


def revoke_all(*, owner: User, now: datetime) -> int:
    """Revoke a login's live tokens, and count them."""
    return ApiToken.objects.live(localdate(now)).filter(owner=owner).update(revoked_at=now)


def find_token(secret: str, today: date) -> ApiToken | None:
    return ApiToken.objects.working(today).select_related("owner").filter(sha256=_hashed(secret)).first()


def record_use(*, token: ApiToken, now: datetime) -> None:
    """Note when the token was used, only every few minutes, so that reading does not mean writing."""
    if token.last_used_at is None or now - token.last_used_at >= _USE_RECORDED_EVERY:
        ApiToken.objects.filter(pk=token.pk).update(last_used_at=now)


def _issue(*, token: ApiToken, name: str, now: datetime) -> str:
    token.name = parse_text(name, max_length=LONGEST_NAME)
    if not token.name:
        raise Refusal("Give the token a name.", field="name")
    if token.expires_on and token.expires_on <= localdate(now):
        raise Refusal("Choose a day after today.", field="expires_on")
    secret = _PREFIX + secrets.token_hex(32)
    token.sha256, token.ending, token.created_at = _hashed(secret), secret[-4:], now
    token.save()
    return secret


def _hashed(secret: str) -> str:
    # 256 random bits cannot be guessed, so a slow password hash would add only delay.
    return sha256(secret.encode()).hexdigest()
