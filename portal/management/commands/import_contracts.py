import getpass
from argparse import ArgumentParser
from collections.abc import Iterable, Iterator, Sized
from pathlib import Path
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext

from billing.contracts.importing import import_contracts
from billing.contracts.values import parse_line
from portal.management.base import MeisaiCommand


class Command(MeisaiCommand):
    help = "Create or update customers and contracts from a CSV or xlsx file: all of it, or nothing."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument(
            "--by", metavar="NAME", help="who records any exceptions (default: the system user)"
        )

    def handle(self, *args: Any, file: Path, by: str | None, **options: Any) -> None:
        summary = import_contracts(
            path=Path(file),
            recorded_by=parse_line(by or _system_user(), max_length=150),
            now=timezone.now(),
            track=self._track,
        )
        if summary.ignored_columns:
            self.tell(
                gettext("Columns ignored: {columns}").format(columns=", ".join(summary.ignored_columns))
            )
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


def _system_user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # A container may run under a number that has no name.
        return "import_contracts"
