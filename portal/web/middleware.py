"""The language of a request, the headers that keep pages private, and the back office's second factor."""

from collections.abc import Callable

from django.conf import settings
from django.contrib.auth import logout
from django.contrib.auth.views import redirect_to_login
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import redirect
from django.utils import translation
from django.utils.cache import add_never_cache_headers
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.http import require_safe

from portal.accounts.second_factor import gave_second_factor, has_second_factor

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


def staff_second_factor(get_response: Handler) -> Handler:
    """Staff who have a second factor must have given it, and in production all must have one."""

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


@require_safe
def switch_language(request: HttpRequest, code: str) -> HttpResponse:
    """A link rather than a form, so that it works on error pages and without a CSRF cookie."""
    if code not in dict(settings.LANGUAGES):
        raise Http404
    back = request.GET.get("next", "")
    is_local = back.startswith("/") and url_has_allowed_host_and_scheme(back, allowed_hosts=None)
    response = HttpResponseRedirect(back if is_local else "/")
    response.set_cookie(
        settings.LANGUAGE_COOKIE_NAME,
        code,
        max_age=settings.LANGUAGE_COOKIE_AGE,
        secure=settings.LANGUAGE_COOKIE_SECURE,
        httponly=True,
        samesite="Lax",
    )
    return response
