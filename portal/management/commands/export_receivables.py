"""`export_receivables`: print what is open."""

from argparse import ArgumentParser
from typing import Any

from django.utils import timezone

from billing.receivables.open_items import OpenItem, open_items
from common.spreadsheets import plain_csv
from common.values import parse_date
from portal.management.base import MeisaiCommand


class Command(MeisaiCommand):
    help = "Print as CSV what is open on each invoice, and each customer's credit as a negative amount."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--as-of", metavar="YYYY-MM-DD", help="at the end of this day (default: today)")

    def handle(self, *args: Any, as_of: str | None, **options: Any) -> None:
        day = timezone.localdate() if as_of is None else parse_date(as_of)
        for line in plain_csv(OpenItem._fields, open_items(day)):
            self.stdout.write(line)
