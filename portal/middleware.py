"""The language of a request, and the headers that keep pages private and self-contained."""

from collections.abc import Callable

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.utils import translation
from django.utils.cache import add_never_cache_headers

Handler = Callable[[HttpRequest], HttpResponse]

_COMMON_POLICY = "base-uri 'none'; form-action 'self'; frame-ancestors 'none'; object-src 'none'"
CUSTOMER_POLICY = f"default-src 'self'; {_COMMON_POLICY}"
# The admin's theme runs on Alpine.js, which evaluates attributes, and sets its colours inline.
ADMIN_POLICY = (
    "default-src 'self'; script-src 'self' 'unsafe-inline' 'unsafe-eval'; style-src 'self' 'unsafe-inline'; "
    f"img-src 'self' data:; {_COMMON_POLICY}"
)


def chosen_language(get_response: Handler) -> Handler:
    """Japanese until the visitor uses the switch. Many in Japan run a browser that asks for English."""

    def middleware(request: HttpRequest) -> HttpResponse:
        chosen = request.COOKIES.get(settings.LANGUAGE_COOKIE_NAME, "")
        request.LANGUAGE_CODE = chosen if chosen in dict(settings.LANGUAGES) else settings.LANGUAGE_CODE
        with translation.override(request.LANGUAGE_CODE):
            response = get_response(request)
        response.headers.setdefault("Content-Language", request.LANGUAGE_CODE)
        return response

    return middleware


def private_pages(get_response: Handler) -> Handler:
    """No response is cached, and no page loads anything from another host."""

    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        add_never_cache_headers(response)
        # Browsers' PDF viewers obey a policy too, and some then show nothing.
        if response.get("Content-Type", "").startswith("text/html"):
            policy = ADMIN_POLICY if request.path_info.startswith("/admin/") else CUSTOMER_POLICY
            response.headers.setdefault("Content-Security-Policy", policy)
        return response

    return middleware
