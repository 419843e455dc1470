"""What the commands that wait for workers share."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from django.conf import settings
from django.db import InterfaceError, OperationalError
from django.utils.translation import gettext
from kombu.exceptions import OperationalError as BrokerError

from common.errors import Refusal
from portal.management.base import MeisaiCommand

PATIENCE_SECONDS = 30


class Standstill:
    """Notices that a count has stopped moving, and tells the operator once each time it does."""

    def __init__(self, command: MeisaiCommand, *, queues: str) -> None:
        self._command, self._queues = command, queues
        self._count: int | None = None
        self._since, self._told = 0.0, False

    def check(self, count: int) -> bool:
        """True once for every `PATIENCE_SECONDS` in which the count stays the same."""
        now = time.monotonic()
        if count != self._count:
            self._count, self._since, self._told = count, now, False
        if now - self._since < PATIENCE_SECONDS:
            return False
        if not (self._told or settings.CELERY_TASK_ALWAYS_EAGER):
            message = gettext(
                "No worker seems to be taking the tasks (queues: {queues}). Check that workers are running, "
                "and their logs. Still waiting; nothing is lost if you stop this command."
            )
            self._command.tell(message.format(queues=self._queues))
        self._since, self._told = now, True
        return True


@contextmanager
def explaining_outages() -> Iterator[None]:
    """For work that is already on record, and so outlives the command."""
    try:
        yield
    except (OperationalError, InterfaceError, BrokerError) as error:
        raise Refusal(
            "The database or the task broker failed ({error}). Nothing is lost: run this command again.",
            error=str(error).partition("\n")[0],
        ) from error
