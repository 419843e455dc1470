"""`import_payments`: import payments or debit results."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext

from billing.receivables.importing import import_payments
from billing.uploads.models import Upload
from billing.uploads.receiving import record_import
from portal.management.base import MeisaiCommand, add_by_argument, operator_name


class Command(MeisaiCommand):
    help = "Record the bank's Zengin debit results, a bank statement, or a list of invoice, paid_on, amount."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")
        parser.add_argument("--dry-run", action="store_true", help="check and sum up, but record nothing")
        add_by_argument(parser)

    def handle(self, *args: Any, file: Path, dry_run: bool, **options: Any) -> None:
        by, now = operator_name(options["by"]), timezone.now()
        with transaction.atomic():
            summary = import_payments(path=file, now=now, imported_by=by, dry_run=dry_run)
            if not dry_run:
                record_import(kind=Upload.Kind.PAYMENTS, path=file, by=by, now=now)
        self.write_json(summary.figures())
        # All of them, since each may be money that a clerk has to enter.
        for notice in summary.notices:
            self.tell(str(notice))
        self.tell(gettext("This was a dry run: no payment was recorded.") if dry_run else str(summary))
