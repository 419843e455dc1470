"""The delivering step of the commands that have one."""

from datetime import date

from django.utils import timezone
from django.utils.translation import gettext

from billing.invoicing.models import Invoice
from billing.statements.delivery import Delivery
from billing.statements.models import Mail
from portal.management.base import MeisaiCommand
from portal.management.waiting import Standstill, explaining_outages


def deliver(
    command: MeisaiCommand,
    *,
    bill_month: date | None = None,
    invoice: Invoice | None = None,
    release: bool = True,
) -> Delivery:
    """Release, render and mail what is waiting, with progress, and return when it has all been tried."""
    delivery = Delivery(bill_month=bill_month, invoice=invoice, now=timezone.now())
    if release:
        delivery.release()
    total = delivery.remaining()
    standstill = Standstill(command, queues="pdf, mail")
    with explaining_outages(), command.progress(gettext("Delivering"), total=total) as bar:
        for remaining in delivery.run():
            standstill.check(remaining)
            bar.update(max(total - remaining - bar.n, 0))
    return delivery


def sum_up(command: MeisaiCommand, delivery: Delivery) -> int:
    """Print the outcome, and return how many did not go."""
    troubles = {
        "PDF failed, to be retried": delivery.unrendered(),
        "mail deferred, to be retried": delivery.unsent(Mail.Status.DEFERRED),
        "mail failed": delivery.unsent(Mail.Status.FAILED),
    }
    command.stdout.write(f"mailed: {delivery.sent()}")
    for title, failures in troubles.items():
        if failures:
            command.stdout.write(f"{title}: {len(failures)}")
            for name, error in failures:
                command.stdout.write(f"  {name}: {error}")
    return sum(map(len, troubles.values()))
