"""`bill`: run billing for a month, or for all that is due."""

import time
from argparse import ArgumentParser
from datetime import date
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext

from billing.invoicing.models import BillRun, Hold
from billing.workflows import post_final, tasks
from billing.workflows.bill_runs import runs
from common.months import format_month
from portal.management.base import MeisaiCommand, add_no_send_argument, month_argument
from portal.management.waiting import Standstill, deliver, explaining_outages

POLL_SECONDS = 0.25


class Command(MeisaiCommand):
    help = "Issue what is due, render and mail it, and sum up. Holds are not a failure."

    def add_arguments(self, parser: ArgumentParser) -> None:
        which = parser.add_mutually_exclusive_group(required=True)
        which.add_argument("--month", type=month_argument, metavar="YYYY-MM", help="this bill month only")
        which.add_argument("--due", action="store_true", help="every closed period, as the daily run does")
        parser.add_argument("--dry-run", action="store_true", help="price everything, but issue nothing")
        add_no_send_argument(parser)

    def handle(self, *args: Any, month: date | None, dry_run: bool, no_send: bool, **options: Any) -> None:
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
        self._bill_post_final_charges(run)
        if not (dry_run or no_send):
            # Like the daily run, --due leaves alone the statements that staff are keeping back.
            deliver(self, bill_month=month, release=month is not None)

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
            self._list(hold, run)
        self.stdout.write(f"not yet due: {summary.not_due}")
        self.stdout.write(f"total yen: {summary.yen}")
        if skipped := list(runs.skipped_by(run)):
            self.stdout.write(f"earlier periods with no invoice: {len(skipped)}")
            for hold in skipped:
                self._list(hold, run)
            self.tell(gettext("Earlier periods have no invoice. Bill them with --due, or each with --month."))

    def _list(self, hold: Hold, run: BillRun) -> None:
        month = "" if hold.bill_month == run.bill_month else f" {format_month(hold.bill_month)}"
        self.stdout.write(f"  {hold.contract.code}{month} ({hold.reason}): {hold.message}")

    def _bill_post_final_charges(self, run: BillRun) -> None:
        if run.dry_run:
            count = post_final.post_final_charges_due(today=run.today, bill_month=run.bill_month).count()
        else:
            count = len(
                post_final.bill_post_final_charges(today=run.today, bill_month=run.bill_month, send=run.send)
            )
        if count:
            self.stdout.write(f"invoices after a final bill: {count}")
