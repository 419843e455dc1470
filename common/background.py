"""Background work: starting it without keeping a page waiting, and retrying it after a failure."""

import logging
import time
from collections.abc import Callable, Iterable
from datetime import timedelta
from threading import Thread

from django.conf import settings
from django.db import connections, transaction

WAIT_SECONDS = 2
# SQLite's writers poll for its one lock this often, so a pause as long lets each of them in.
PAUSE_SECONDS = 0.1
LONGEST_WAIT = timedelta(hours=1)

logger = logging.getLogger(__name__)
Steps = Callable[[], Iterable[object]]


def in_background(steps: Steps) -> None:
    """After the commit, go through `steps`, each of which queues a task for work that is already recorded.

    Without a broker a task runs as it is queued, so a thread does the queueing. Small jobs are waited for,
    and a command does not exit before the thread has ended.
    """
    transaction.on_commit(lambda: _start(steps), robust=True)


def fire_and_forget(step: Callable[[], object]) -> None:
    """Queue one task without waiting for it, so that a response's timing reveals nothing about the work."""

    def steps() -> Iterable[object]:
        return [step()]

    if settings.BACKGROUND_THREADS:
        Thread(target=_work, args=[steps], daemon=False).start()
    else:
        steps()


def back_off(attempts: int) -> timedelta:
    """How long to wait before a retry: a minute, then twice as long each time, up to an hour."""
    return min(timedelta(minutes=2 ** min(attempts - 1, 10)), LONGEST_WAIT)


def describe(error: Exception) -> str:
    """An error as one line for staff. It may quote an address or a name, so it is stored, never logged."""
    text = " ".join(f"{type(error).__name__}: {error}".split())
    return "".join(filter(str.isprintable, text))[:300]


def _start(steps: Steps) -> None:
    if not settings.BACKGROUND_THREADS:
        list(steps())
        return
    thread = Thread(target=_work, args=[steps], daemon=False)
    thread.start()
    thread.join(WAIT_SECONDS)


def _work(steps: Steps) -> None:
    try:
        for _ in steps():
            time.sleep(PAUSE_SECONDS)
    except Exception:
        logger.exception("Background work stopped. It can be resumed from the back office.")
    finally:
        connections.close_all()
