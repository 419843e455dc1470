"""The one shape of every error under /api/v1/, whichever layer it comes from."""

import json
from dataclasses import dataclass

from django.http import Http404, HttpRequest, HttpResponse
from django.utils import translation
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise
from ninja import NinjaAPI
from ninja.errors import HttpError, ValidationError
from ninja.responses import NinjaJSONEncoder
from pydantic import BaseModel, Field

from common.errors import Refusal
from portal.web.middleware import Handler

ROOT = "/api/v1/"
JSON = "application/json; charset=utf-8"


@dataclass(frozen=True)
class Kind:
    code: str
    message: StrOrPromise


KINDS = {
    400: Kind("bad_request", _("The request cannot be read.")),
    401: Kind("unauthorized", _("Send a working token in the header “Authorization: Bearer …”.")),
    403: Kind("forbidden", _("The token may not do this.")),
    404: Kind("not_found", _("There is nothing at this address.")),
    405: Kind("method_not_allowed", _("This address does not take this method.")),
    413: Kind("too_large", _("The request is too large.")),
    422: Kind("invalid", _("A value cannot be accepted.")),
    429: Kind("rate_limited", _("There have been too many requests. Wait as long as Retry-After says.")),
    500: Kind("server_error", _("Something went wrong on our side. Try again later.")),
}


class Fault(BaseModel):
    code: str = Field(json_schema_extra={"enum": [kind.code for kind in KINDS.values()]})
    message: str = Field(description="The cause, in Japanese unless `Accept-Language` asks for English.")
    field: str | None = Field(description="The parameter, or the path to the key, at fault.")


class Error(BaseModel):
    error: Fault


class ApiError(Exception):
    def __init__(self, status: int, cause: Refusal | None = None, *, retry_after: int | None = None) -> None:
        super().__init__(status)
        self.status, self.cause, self.retry_after = status, cause, retry_after


def json_bytes(data: object) -> bytes:
    """Encode as JSON with Japanese unescaped. A lone surrogate, which UTF-8 cannot hold, is escaped."""
    return json.dumps(data, cls=NinjaJSONEncoder, ensure_ascii=False).encode(errors="backslashreplace")


def error_body(status: int, message: str = "", field: str = "") -> Error:
    kind = KINDS.get(status) or KINDS[500 if status >= 500 else 400]
    return Error(error=Fault(code=kind.code, message=message or str(kind.message), field=field or None))


def _error_response(status: int, message: str = "", field: str = "") -> HttpResponse:
    response = HttpResponse(json_bytes(error_body(status, message, field)), JSON, status)
    if status == 401:
        response["WWW-Authenticate"] = "Bearer"
    return response


def add_handlers(api: NinjaAPI) -> None:
    """Replace django-ninja's exception handlers, whose errors have another shape."""
    api.exception_handler(ApiError)(_on_api_error)
    api.exception_handler(Refusal)(_on_refusal)
    api.exception_handler(ValidationError)(_on_invalid_parameter)
    api.exception_handler(HttpError)(_on_http_error)
    api.exception_handler(Http404)(lambda request, error: _error_response(404))


def _on_http_error(request: HttpRequest, error: HttpError) -> HttpResponse:
    return _error_response(error.status_code)


def _on_api_error(request: HttpRequest, error: ApiError) -> HttpResponse:
    cause = error.cause
    response = _error_response(error.status, str(cause or ""), cause.field if cause else "")
    if error.retry_after:
        response["Retry-After"] = error.retry_after
    return response


def _on_refusal(request: HttpRequest, refusal: Refusal) -> HttpResponse:
    return _error_response(422, str(refusal), refusal.field)


def _on_invalid_parameter(request: HttpRequest, error: ValidationError) -> HttpResponse:
    fault = error.errors[0]
    if fault["type"] == "missing":
        cause = gettext("This key is required.")
    elif fault["type"] == "literal_error":
        cause = gettext("It must be one of {choices}.").format(
            choices=fault["ctx"]["expected"].replace(" or", ",")
        )
    else:
        cause = fault["msg"].removeprefix("Value error, ")
    return _error_response(422, cause, str(fault["loc"][-1]))


def api_errors(get_response: Handler) -> Handler:
    """Middleware: the API answers in the caller's language, and Django's own error pages become JSON."""

    def middleware(request: HttpRequest) -> HttpResponse:
        if not request.path_info.startswith(ROOT):
            return get_response(request)
        language = translation.get_language_from_request(request)
        with translation.override(language):
            response = get_response(request)
            if response.status_code >= 400 and response.get("Content-Type") != JSON:
                # Changed in place, which keeps `Allow` and Django's note that it has logged the error.
                response.content = json_bytes(error_body(response.status_code))
                response["Content-Type"], response["Content-Length"] = JSON, len(response.content)
        response["Content-Language"] = language
        return response

    return middleware
