from argparse import ArgumentParser
from dataclasses import asdict
from pathlib import Path
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext

from billing.receivables.importing import import_payments
from portal.management.base import MeisaiCommand


class Command(MeisaiCommand):
    help = "Record the bank's Zengin debit results, or a CSV, TSV or xlsx list of invoice, paid_on, amount."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")
        parser.add_argument("--dry-run", action="store_true", help="check and sum up, but record nothing")

    def handle(self, *args: Any, file: Path, dry_run: bool, **options: Any) -> None:
        summary = import_payments(
            path=file, now=timezone.now(), imported_by="import_payments", dry_run=dry_run
        )
        self.write_json(asdict(summary))
        self.tell(gettext("This was a dry run: no payment was recorded.") if dry_run else str(summary))
