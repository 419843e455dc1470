"""Waiting for workers in a command: noticing a standstill or an outage, and following a delivery."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date

from django.conf import settings
from django.db import InterfaceError, OperationalError
from django.utils import timezone
from django.utils.translation import gettext
from kombu.exceptions import OperationalError as BrokerError

from billing.invoicing.models import Invoice
from billing.statements.delivery import Delivery
from billing.statements.models import Mail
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
        """Note the count, and return True once for every `PATIENCE_SECONDS` in which it stays the same."""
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
    """Turn a database or broker failure into advice to run again. Use it for work already on record."""
    try:
        yield
    except (OperationalError, InterfaceError, BrokerError) as error:
        raise Refusal(
            "The database or the task broker failed ({error}). Nothing is lost: run this command again.",
            error=str(error).partition("\n")[0],
        ) from error


def deliver(
    command: MeisaiCommand,
    *,
    bill_month: date | None = None,
    invoice: Invoice | None = None,
    release: bool = True,
) -> int:
    """Release, render and mail what is waiting, print the outcome, and return how many did not go."""
    delivery = Delivery(bill_month=bill_month, invoice=invoice, now=timezone.now())
    if release:
        delivery.release()
    total = delivery.remaining()
    standstill = Standstill(command, queues="pdf, mail")
    with explaining_outages(), command.progress(gettext("Delivering"), total=total) as bar:
        for remaining in delivery.run():
            standstill.check(remaining)
            bar.update(max(total - remaining - bar.n, 0))
    return _report(command, delivery)


def _report(command: MeisaiCommand, delivery: Delivery) -> int:
    """Print the outcome, and return how many did not go."""
    troubles = {
        "PDF failed, to be retried": delivery.unrendered(),
        "mail deferred, to be retried": delivery.unsent(Mail.Status.DEFERRED),
        "mail failed": delivery.unsent(Mail.Status.FAILED),
    }
    command.stdout.write(f"mailed: {delivery.sent()}")
    if on_paper := delivery.on_paper():
        command.stdout.write(f"waiting as paper: {on_paper}")
    for title, failures in troubles.items():
        if failures:
            command.stdout.write(f"{title}: {len(failures)}")
            for name, error in failures:
                command.stdout.write(f"  {name}: {error}")
    if stopped := Mail.objects.stopped().first():
        command.tell(f"{stopped.stoppage()}\n  {stopped.error}")
    return sum(map(len, troubles.values()))
