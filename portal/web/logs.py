"""Keeping personal data and secrets out of what Django, Celery and gunicorn log.

URLs hold reset keys and searched names, and an exception's text quotes whatever value was at fault.
So a request is logged by its route, and an exception by its type and the lines of code it came through.
"""

import logging
import os
import time
from traceback import format_tb

from celery.signals import after_setup_logger, after_setup_task_logger
from django.conf import settings
from django.http import HttpRequest, HttpResponse

from common.errors import Refusal
from portal.web.middleware import Handler

# Their texts are about services and code, never about a record. Several libraries have one of each name.
_IMPERSONAL_ERRORS = {"ConnectionError", "ImportError", "ImproperlyConfigured", "OperationalError"}
# The first words of gunicorn's and Celery's messages that go on to quote a request or a task's arguments.
_QUOTING_MESSAGES = (
    "Error handling request",
    "Invalid request",
    "Received and deleted unknown message",
    "Received unregistered task",
    "Received invalid task message",
    "Can't decode message body",
)

requests_log = logging.getLogger("portal.requests")


class NoPersonalData(logging.Filter):
    """Trims a log record to what cannot identify a person, unless DEBUG is on."""

    def filter(self, record: logging.LogRecord) -> bool:
        if not settings.DEBUG:
            _trim_message(record)
            if record.exc_info and record.exc_info[1]:
                record.exc_text, record.exc_info = _traceback(record.exc_info[1]), None
        return True


def install_filter() -> None:
    """Put `NoPersonalData` on every log handler, including those of Celery and gunicorn."""
    _filter_handlers(logger=logging.getLogger())
    after_setup_logger.connect(_filter_handlers)
    after_setup_task_logger.connect(_filter_handlers)
    logging.getLogger("gunicorn.error").addFilter(NoPersonalData())


def _filter_handlers(*, logger: logging.Logger, **signal: object) -> None:
    for handler in logger.handlers:
        handler.addFilter(NoPersonalData())


def access_log(get_response: Handler) -> Handler:
    """Middleware that logs each request by its route. gunicorn's access log would give whole URLs."""

    def middleware(request: HttpRequest) -> HttpResponse:
        began = time.monotonic()
        response = get_response(request)
        milliseconds = 1000 * (time.monotonic() - began)
        requests_log.info("%s %s %d ms", response.status_code, _route(request), milliseconds)
        return response

    return middleware


def _route(request: HttpRequest) -> str:
    match = request.resolver_match
    return f"{request.method} /{match.route}" if match else f"{request.method} (no route)"


def _trim_message(record: logging.LogRecord) -> None:
    request = getattr(record, "request", None)
    if isinstance(request, HttpRequest):
        record.msg, record.args = "%s %s", (getattr(record, "status_code", "-"), _route(request))
    elif isinstance(record.msg, BaseException):
        record.msg = _describe(record.msg)
    elif opening := next(filter(str(record.msg).startswith, _QUOTING_MESSAGES), None):
        record.msg, record.args = opening, ()
    elif isinstance(record.args, dict) and "exc" in record.args:
        # Celery has made a task's exception into text already: `KeyError('…')`.
        record.args = record.args | {"exc": str(record.args["exc"]).partition("(")[0]}
    elif isinstance(record.args, tuple):
        record.args = tuple(_describe(arg) if isinstance(arg, BaseException) else arg for arg in record.args)


def _describe(error: BaseException) -> str:
    name = type(error).__name__
    if isinstance(error, Refusal):
        return f"{name}: {error.template}"
    if any(kind.__name__ in _IMPERSONAL_ERRORS for kind in type(error).__mro__):
        return f"{name}: {error}"
    if isinstance(error, OSError) and isinstance(error.errno, int):
        return f"{name}: {os.strerror(error.errno)}"
    return name


def _traceback(last: BaseException) -> str:
    chain = [last]
    while (cause := chain[-1].__cause__ or chain[-1].__context__) and cause not in chain:
        chain.append(cause)
    return "\n".join(
        f"Traceback (most recent call last):\n{''.join(format_tb(error.__traceback__))}{_describe(error)}"
        for error in reversed(chain)
    )
