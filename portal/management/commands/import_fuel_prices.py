"""`import_fuel_prices`: import average fuel prices."""

from argparse import ArgumentParser
from functools import partial
from pathlib import Path
from typing import Any

from django.db import transaction
from django.utils import timezone

from billing.previews.indices import change_indices
from billing.uploads.models import Upload
from billing.uploads.receiving import record_import
from portal.management.base import MeisaiCommand, add_by_argument, operator_name
from portal.management.rechecks import affected_lines
from tariffs.fuel_import import read_fuel_prices, store_fuel_prices
from tariffs.index_checks import jumps


class Command(MeisaiCommand):
    help = "Import three-month average fuel prices: window_start, window_end, crude, lng, coal and source."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE", help="a CSV, TSV or Excel file")
        add_by_argument(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        path, by, now = options["file"], operator_name(options["by"]), timezone.now()
        windows, notices = read_fuel_prices(path=path)
        store = partial(store_fuel_prices, windows=windows)
        with transaction.atomic():
            result, invoices = change_indices(change=store, now=now)
            record_import(kind=Upload.Kind.FUEL_PRICES, path=path, by=by, now=now)
        self.stdout.write(result.summary)
        self.tell_notices(notices)
        for window in result.written:
            for jump in jumps(window):
                self.tell(jump)
        for line in affected_lines(invoices):
            self.tell(line)
