"""`import_spot_prices`: import JEPX's spot prices."""

from argparse import ArgumentParser
from functools import partial
from pathlib import Path
from typing import Any

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext

from billing.previews.indices import change_indices
from billing.uploads.models import Upload
from billing.uploads.receiving import record_import
from common.text import localised
from portal.management.base import MeisaiCommand, add_by_argument, operator_name
from portal.management.rechecks import affected_lines
from tariffs.spot_import import read_spot_prices, store_spot_prices
from tariffs.terms import AREAS


class Command(MeisaiCommand):
    help = (
        "Import JEPX's spot prices (spot_summary_YYYY.csv). A day that lacks a price is left out and named."
    )

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE", help="a CSV, TSV or Excel file")
        add_by_argument(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        path, by, now = options["file"], operator_name(options["by"]), timezone.now()
        days, skipped, notices = read_spot_prices(path=path)
        with transaction.atomic():
            result, invoices = change_indices(change=partial(store_spot_prices, days=days), now=now)
            record_import(kind=Upload.Kind.SPOT_PRICES, path=path, by=by, now=now)
        summary = gettext(
            "Spot prices, in days of one area: {added} added, {updated} updated, {unchanged} unchanged."
        )
        self.stdout.write(
            summary.format(added=result.added, updated=len(result.changes), unchanged=result.unchanged)
        )
        self.tell_notices(skipped)
        self.tell_notices(notices)
        text = gettext(
            "{area}, {day}: prices changed: {half_hours}. The first, at {time}, from {old} to {new}."
        )
        for change in result.changes:
            self.tell(text.format_map(change._asdict() | {"area": localised(AREAS[change.area])}))
        for line in affected_lines(invoices):
            self.tell(line)
