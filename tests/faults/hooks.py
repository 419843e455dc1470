"""Places where a test can stop a process or make it fail, by leaving a file named `<place>.<fault>`."""

import os
import pkgutil
import resource
import signal
import time
from contextlib import contextmanager
from datetime import time as time_of_day
from functools import wraps
from pathlib import Path

from django.apps import AppConfig

# A fault comes as the function is entered, but a pause comes after it has returned.
PLACES = {
    "loaded": "billing.workflows.bill_runs.chunks:load_inputs",
    "priced": "billing.workflows.bill_runs.chunks:unapproved_outliers",
    "issued": "billing.workflows.issuing:queue_statements",
    "typeset": "billing.statements.pdf.storage:typeset",
    "stored": "billing.statements.pdf.storage:_write",
    "sent": "django.core.mail.backends.smtp:EmailBackend.send_messages",
    "paid": "billing.receivables.importing.importer:post_payments",
}
CONSTANTS = {
    "billing.workflows.bill_runs.runs:CHUNK_SIZE": 2,
    "billing.workflows.bill_runs.runs:DAILY_RUN_AT": time_of_day(0),
    "billing.statements.delivery:REQUEUE_AFTER_IDLE_POLLS": 6,
    "portal.management.waiting:PATIENCE_SECONDS": 1,
}
ROOM_LEFT = 1000


class Hooks(AppConfig):
    name = "tests.faults"

    def ready(self):
        for name, value in CONSTANTS.items():
            _replace(name, value)
        for place, name in PLACES.items():
            _replace(name, _hooked(Path(os.environ["HOOKS_DIR"], place), pkgutil.resolve_name(name)))


def _replace(name, value):
    pkgutil.resolve_name(name)  # Fails if the product no longer has it.
    owner, _, attribute = name.replace(":", ".").rpartition(".")
    setattr(pkgutil.resolve_name(owner), attribute, value)


def _hooked(place, function):
    @wraps(function)
    def hooked(*args, **kwargs):
        if _applies(place.with_suffix(".raise"), args):
            raise RuntimeError("made to fail")
        if _applies(place.with_suffix(".crash"), args):
            os.kill(os.getpid(), signal.SIGKILL)
        with _disk(is_full=place.with_suffix(".fill").exists()):
            result = function(*args, **kwargs)
        pause_once(place)
        return result

    return hooked


def _applies(fault, args):
    """The file holds some text of the call that is to fail."""
    try:
        return fault.read_text() in str(args)
    except FileNotFoundError:
        return False


@contextmanager
def _disk(*, is_full):
    """Under a file-size limit a write stops part-way with an OSError, as on a full disk."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    if is_full:
        resource.setrlimit(resource.RLIMIT_FSIZE, (ROOM_LEFT, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def pause_once(place):
    """Only one process can rename the file, and it waits until the test removes it."""
    try:
        paused = place.with_suffix(".pause").rename(place.with_suffix(f".paused-{os.getpid()}"))
    except FileNotFoundError:
        return
    while paused.exists():
        time.sleep(0.05)
