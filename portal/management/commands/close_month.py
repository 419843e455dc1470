"""`close_month`: fix a month's report and journal."""

from argparse import ArgumentParser
from datetime import date
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext

from billing.accounting.closing import close_month, preview_closing
from common.months import format_month
from portal.management.base import MeisaiCommand, add_by_argument, month_argument, operator_name


class Command(MeisaiCommand):
    help = "Fix the report and journal of a month that is over, and of any earlier month that is still open."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--month", required=True, type=month_argument, metavar="YYYY-MM")
        parser.add_argument("--dry-run", action="store_true", help="list the months, and close none")
        add_by_argument(parser)

    def handle(self, *args: Any, month: date, dry_run: bool, **options: Any) -> None:
        today = timezone.localdate()
        if dry_run:
            reports = preview_closing(month=month, today=today)
            self.tell(gettext("This is a dry run. No month was closed."))
        else:
            by = operator_name(options["by"])
            reports = close_month(month=month, today=today, now=timezone.now(), closed_by=by)
        for report in reports:
            self.stdout.write(f"month: {format_month(report.month)}\nclosing: {report.roll_forward.closing}")
