"""Hiding the pages of sign-up while it is off."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.conf import settings
from django.http import Http404, HttpRequest, HttpResponse

View = Callable[..., HttpResponse]


def signup_page(view: View) -> View:
    """Make a page a 404 unless `SIGNUP` is on."""

    @wraps(view)
    def page(request: HttpRequest, **arguments: Any) -> HttpResponse:
        if not settings.SIGNUP:
            raise Http404
        return view(request, **arguments)

    return page
