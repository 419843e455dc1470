"""`export_usage`: print a supply point's half-hours."""

from argparse import ArgumentParser
from typing import Any

from billing.metering.store import usage_csv
from common.values import parse_supply_point
from portal.management.base import MeisaiCommand


class Command(MeisaiCommand):
    help = "Write a supply point's half-hourly usage as CSV: start,kwh."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--supply-point", required=True, metavar="N", help="its 22-digit number")

    def handle(self, *args: Any, **options: Any) -> None:
        for lines in usage_csv(supply_point=parse_supply_point(options["supply_point"])):
            self.stdout.write(lines, ending="")
