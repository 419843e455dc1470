"""Who is calling, what they may do, and which records they see."""

from datetime import datetime

from allauth.account.adapter import get_adapter
from django.conf import settings
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils import timezone
from ninja.security import HttpBearer

from billing.contracts.models import Contract
from billing.invoicing.models import Invoice
from common.errors import Refusal
from portal.accounts.ownership import contracts_of, invoices_of
from portal.api import tokens
from portal.api.errors import ApiError
from portal.api.models import ApiToken, Scope
from portal.api.throttling import RateLimit

FAILURES_A_MINUTE = 30


class ApiRequest(HttpRequest):
    auth: ApiToken


class Bearer(HttpBearer):
    """Authenticates a token that has `scope` and is within its rate limit, before the body is read."""

    def __init__(self, scope: Scope, *, most_bytes: int | None = None) -> None:
        super().__init__()
        self.scope, self.most_bytes = scope, most_bytes

    def authenticate(self, request: HttpRequest, token: str) -> ApiToken:
        now = timezone.now()
        found = _recognise(request, token.strip(), now)
        _rate_limit(found, now).count_request()
        tokens.record_use(token=found, now=now)
        if not tokens.allows(found, self.scope):
            raise ApiError(
                403, Refusal("The token, or its owner, lacks the scope {scope}.", scope=self.scope)
            )
        if self.most_bytes and _declared_length(request) > self.most_bytes:
            raise ApiError(413, Refusal("A request may be at most {limit:,} bytes.", limit=self.most_bytes))
        return found


def visible_contracts(token: ApiToken) -> QuerySet[Contract]:
    return contracts_of(token.owner) if token.own_data_only else Contract.objects.all()


def visible_invoices(token: ApiToken) -> QuerySet[Invoice]:
    return invoices_of(token.owner) if token.own_data_only else Invoice.objects.all()


def _recognise(request: HttpRequest, secret: str, now: datetime) -> ApiToken:
    failures = RateLimit(f"address:{get_adapter().get_client_ip(request)}", FAILURES_A_MINUTE, now)
    failures.refuse_if_reached()
    if token := tokens.find_token(secret, timezone.localdate(now)):
        return token
    failures.count_request()
    raise ApiError(401, Refusal("The token is unknown, has expired or has been revoked."))


def _rate_limit(token: ApiToken, now: datetime) -> RateLimit:
    # A customer's tokens share one, or making new tokens would be a way round it.
    if token.own_data_only:
        return RateLimit(f"customer:{token.owner_id}", settings.API_CUSTOMER_REQUESTS_A_MINUTE, now)
    return RateLimit(f"token:{token.pk}", settings.API_REQUESTS_A_MINUTE, now)


def _declared_length(request: HttpRequest) -> int:
    try:
        return int(request.META.get("CONTENT_LENGTH") or 0)
    except ValueError:
        raise ApiError(400) from None
