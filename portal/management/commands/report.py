"""`report`: print a month's figures."""

from argparse import ArgumentParser
from datetime import date
from typing import Any

from billing.accounting.report import month_report
from portal.management.base import MeisaiCommand, month_argument


class Command(MeisaiCommand):
    help = "Print as JSON a calendar month's roll-forward of receivables, and its sales, tax, levy and kWh."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--month", required=True, type=month_argument, metavar="YYYY-MM")

    def handle(self, *args: Any, month: date, **options: Any) -> None:
        report = month_report(month)
        self.write_json(report.as_json())
        for cause in report.disagreements():
            self.tell(cause)
