"""`export_invoices`: print a month's invoices."""

from argparse import ArgumentParser
from datetime import date
from typing import Any

from django.utils.translation import gettext

from billing.quotes.answers import month_answers
from portal.management.base import MeisaiCommand, month_argument


class Command(MeisaiCommand):
    help = "Print a bill month's invoices as JSON Lines."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--month", required=True, type=month_argument, metavar="YYYY-MM")

    def handle(self, *args: Any, month: date, **options: Any) -> None:
        with self.progress(gettext("Exporting")) as bar:
            for answer in month_answers(month):
                self.write_json(answer)
                bar.update()
