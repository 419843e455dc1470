import time
from argparse import ArgumentParser
from datetime import date
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext

from billing.invoicing import leftovers, runs, tasks
from billing.invoicing.models import BillRun
from portal.management.base import MeisaiCommand, month_argument
from portal.management.delivering import deliver, sum_up
from portal.management.waiting import Standstill, explaining_outages

POLL_SECONDS = 0.25


class Command(MeisaiCommand):
    help = "Issue what is due for a bill month, render and mail it, and sum up. Holds are not a failure."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--month", required=True, type=month_argument, metavar="YYYY-MM")
        parser.add_argument("--dry-run", action="store_true", help="price everything, but issue nothing")
        parser.add_argument(
            "--no-send", action="store_true", help="leave PDF and mail to the deliver command"
        )

    def handle(self, *args: Any, month: date, dry_run: bool, no_send: bool, **options: Any) -> None:
        run = runs.plan_run(
            bill_month=month,
            today=timezone.localdate(),
            now=timezone.now(),
            origin=BillRun.Origin.COMMAND,
            dry_run=dry_run,
            send=not no_send,
        )
        self._run_and_wait(run)
        self._sum_up(run)
        self._bill_leftovers(run)
        if not (dry_run or no_send):
            sum_up(self, deliver(self, bill_month=month))

    def _run_and_wait(self, run: BillRun) -> None:
        summary = runs.summarise(run)
        standstill = Standstill(self, queues="billing")
        with explaining_outages(), self.progress(gettext("Billing"), total=summary.to_check) as bar:
            for _ in tasks.start_run(run):
                bar.update(runs.summarise(run).checked - bar.n)
            while (summary := runs.summarise(run)).checked < summary.to_check:
                bar.update(summary.checked - bar.n)
                time.sleep(POLL_SECONDS)
                if standstill.check(summary.checked):
                    tasks.resume_runs.apply_async(expires=runs.STALLED_AFTER.total_seconds())

    def _sum_up(self, run: BillRun) -> None:
        summary = runs.summarise(run)
        if run.dry_run:
            self.tell(gettext("This was a dry run: nothing was issued."))
        self.stdout.write(f"{'would be issued' if run.dry_run else 'issued'}: {summary.issued}")
        self.stdout.write(f"already billed: {summary.already_billed}")
        self.stdout.write(f"held: {summary.held}")
        for hold in runs.holds_of(run):
            self.stdout.write(f"  {hold.contract.code} ({hold.reason}): {hold.message}")
        self.stdout.write(f"not yet due: {summary.not_due}")
        self.stdout.write(f"total yen: {summary.yen}")

    def _bill_leftovers(self, run: BillRun) -> None:
        if run.dry_run:
            count = leftovers.leftovers_due(today=run.today, bill_month=run.bill_month).count()
        else:
            count = len(leftovers.bill_leftovers(today=run.today, bill_month=run.bill_month, send=run.send))
        if count:
            self.stdout.write(f"invoices after a final bill: {count}")
