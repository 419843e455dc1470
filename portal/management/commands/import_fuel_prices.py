from argparse import ArgumentParser
from dataclasses import asdict
from pathlib import Path
from typing import Any

from django.utils.translation import gettext

from portal.management.base import MeisaiCommand
from tariffs.fuel_import import import_fuel_prices


class Command(MeisaiCommand):
    help = "Import three-month average fuel prices: window_start, window_end, crude, lng, coal and source."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE", help="a CSV, TSV or xlsx file")

    def handle(self, *args: Any, **options: Any) -> None:
        result = import_fuel_prices(path=options["file"])
        message = gettext("Fuel prices: {added} added, {updated} updated, {unchanged} unchanged.")
        self.stdout.write(message.format(**asdict(result)))
