"""Middleware that keeps pages private, and requires staff's second factor."""

from collections.abc import Callable

from django.conf import settings
from django.contrib.auth import logout
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.cache import add_never_cache_headers

from portal.accounts.second_factor import gave_second_factor, has_second_factor

Handler = Callable[[HttpRequest], HttpResponse]

_COMMON_POLICY = "base-uri 'none'; form-action 'self'; frame-ancestors 'none'; object-src 'none'"
CUSTOMER_POLICY = f"default-src 'self'; {_COMMON_POLICY}"
# The admin's theme runs on Alpine.js, which evaluates attributes, and sets its colours inline.
ADMIN_POLICY = (
    "default-src 'self'; script-src 'self' 'unsafe-inline' 'unsafe-eval'; style-src 'self' 'unsafe-inline'; "
    f"img-src 'self' data:; {_COMMON_POLICY}"
)


def private_pages(get_response: Handler) -> Handler:
    """Middleware that forbids caching a response, and loading anything from another host."""

    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        add_never_cache_headers(response)
        # Browsers' PDF viewers obey a policy too, and some then show nothing.
        if response.get("Content-Type", "").startswith("text/html"):
            policy = ADMIN_POLICY if request.path_info.startswith("/admin/") else CUSTOMER_POLICY
            response.headers.setdefault("Content-Security-Policy", policy)
        return response

    return middleware


def staff_second_factor(get_response: Handler) -> Handler:
    """Middleware that makes staff give their second factor and, in production, set one up."""

    def middleware(request: HttpRequest) -> HttpResponse:
        if not getattr(request.user, "is_staff", False):
            return get_response(request)
        if has_second_factor(request.user):
            if not gave_second_factor(request):
                # The session is older than the factor, or came by some way round the login pages.
                logout(request)
                return redirect_to_login(request.get_full_path(), "admin:login")
        elif settings.PRODUCTION and request.path_info.startswith("/admin/"):
            return redirect("mfa_index")
        return get_response(request)

    return middleware
