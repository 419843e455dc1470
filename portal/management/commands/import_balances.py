"""`import_balances`: import what another system left open."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext

from billing.opening.balances import import_balances
from billing.uploads.models import Upload
from billing.uploads.receiving import record_import
from portal.management.base import MeisaiCommand, add_by_argument, operator_name


class Command(MeisaiCommand):
    help = "Carry over another system's debts, credit and points from a file."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")
        parser.add_argument("--dry-run", action="store_true", help="check and sum up, but record nothing")
        add_by_argument(parser)

    def handle(self, *args: Any, file: Path, dry_run: bool, **options: Any) -> None:
        by, now = operator_name(options["by"]), timezone.now()
        with transaction.atomic():
            summary = import_balances(
                path=file, today=timezone.localdate(now), recorded_by=by, dry_run=dry_run
            )
            if not dry_run:
                record_import(kind=Upload.Kind.BALANCES, path=file, by=by, now=now)
        self.write_json(summary.figures())
        self.tell_notices(summary.notices)
        if dry_run:
            self.tell(gettext("This was a dry run: no balance was recorded."))
