"""/healthz, for load balancers and container health checks."""

from django.conf import settings
from django.db import Error as DatabaseError
from django.db import connection
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from portal.web.middleware import Handler

PATH = "/healthz"
WAIT_SECONDS = 2


def health_check(get_response: Handler) -> Handler:
    """Middleware that answers /healthz. It comes first, so it needs no allowed Host, HTTPS or session."""

    def middleware(request: HttpRequest) -> HttpResponse:
        return _report(request) if request.path_info == PATH else get_response(request)

    return middleware


@never_cache
@require_safe
def _report(request: HttpRequest) -> HttpResponse:
    parts = {"database": _database_state(), "broker": _broker_state()}
    is_up = "down" not in parts.values()
    return JsonResponse({"status": "ok" if is_up else "down", **parts}, status=200 if is_up else 503)


def _database_state() -> str:
    # A connection of its own, because the usual one waits minutes for a server that does not answer.
    probe = connection.copy()
    if probe.vendor == "postgresql":
        probe.settings_dict["OPTIONS"]["connect_timeout"] = WAIT_SECONDS
    try:
        with probe.cursor() as cursor:
            cursor.execute("SELECT 1 FROM django_migrations LIMIT 1")
    except DatabaseError:
        return "down"
    finally:
        probe.close()
    return "ok"


def _broker_state() -> str:
    if not settings.REDIS_URL:
        return "embedded"
    # Slow to import, and the embedded mode never needs it.
    from redis import Redis, RedisError

    limits = {"socket_connect_timeout": WAIT_SECONDS, "socket_timeout": WAIT_SECONDS}
    try:
        with Redis.from_url(settings.REDIS_URL, **limits) as broker:
            broker.ping()
    except RedisError:
        return "down"
    return "ok"
