"""The API put together, with its description and the page that shows it."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path, reverse
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_safe
from ninja import NinjaAPI
from ninja.renderers import JSONRenderer

from portal.api import contracts, errors, invoices, plans, quotes, uploads
from portal.api.description import INTRODUCTION, Description
from portal.web.middleware import CUSTOMER_POLICY

# Swagger UI draws its icons from data: addresses.
_PAGE_POLICY = f"{CUSTOMER_POLICY}; img-src 'self' data:"


class _Renderer(JSONRenderer):
    def render(self, request: HttpRequest, data: Any, *, response_status: int) -> bytes:
        return errors.json_bytes(data)


api = NinjaAPI(
    title="Meisai API",
    version="1",
    description=INTRODUCTION,
    urls_namespace="api",
    openapi_url=None,
    renderer=_Renderer(),
)
for area in (quotes, plans, uploads, contracts, invoices):
    api.add_router("", area.router)

errors.add_handlers(api)


@csrf_exempt
@require_safe
def description(request: HttpRequest) -> HttpResponse:
    return HttpResponse(errors.json_bytes(Description(api, errors.ROOT)), errors.JSON)


@csrf_exempt
@require_safe
def page(request: HttpRequest) -> HttpResponse:
    options = {"url": reverse("api_description"), "validatorUrl": None, "defaultModelsExpandDepth": 0}
    response = render(request, "api/description.html", {"options": options})
    response["Content-Security-Policy"] = _PAGE_POLICY
    return response


urlpatterns = [
    path("", page, name="api_page"),
    path("docs", page),
    path("openapi.json", description, name="api_description"),
    path("", api.urls),
]
