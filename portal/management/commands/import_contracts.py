"""`import_contracts`: import customers and contracts."""

from argparse import ArgumentParser
from collections.abc import Iterable, Iterator, Sized
from pathlib import Path
from typing import Any

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext

from billing.uploads.models import Upload
from billing.uploads.receiving import record_import
from billing.workflows.contract_import import import_contracts
from portal.management.base import MeisaiCommand, add_by_argument, operator_name


class Command(MeisaiCommand):
    help = "Create or update customers and contracts from a CSV or Excel file: all of it, or nothing."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)
        add_by_argument(parser)

    def handle(self, *args: Any, file: Path, by: str | None, **options: Any) -> None:
        path, by, now = Path(file), operator_name(by), timezone.now()
        with transaction.atomic():
            summary = import_contracts(path=path, recorded_by=by, now=now, track=self._track)
            record_import(kind=Upload.Kind.CONTRACTS, path=path, by=by, now=now)
        self.tell_notices(summary.notices)
        for note in summary.notes:
            self.tell(note)
        self.stdout.write(
            gettext("Contracts: {created} created, {updated} updated, {unchanged} unchanged.").format(
                created=summary.created, updated=summary.updated, unchanged=summary.unchanged
            )
        )

    def _track(self, items: Iterable[Any], step: str) -> Iterator[Any]:
        with self.progress(step, total=len(items) if isinstance(items, Sized) else None) as bar:
            for item in items:
                yield item
                bar.update()
