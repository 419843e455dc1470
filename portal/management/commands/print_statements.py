"""`print_statements`: one PDF of a month's paper statements."""

from argparse import ArgumentParser
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any

from django.core.management import CommandError
from django.utils import timezone
from django.utils.translation import gettext

from billing.printing.monthly import print_month
from portal.management.base import MeisaiCommand, add_by_argument, month_argument, operator_name


class Command(MeisaiCommand):
    help = "Write a bill month's paper statements as one PDF, addressed, and record them as printed."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--month", type=month_argument, required=True, metavar="YYYY-MM", help="bill month"
        )
        parser.add_argument(
            "--output", type=Path, required=True, metavar="FILE", help="replaced if it exists"
        )
        add_by_argument(parser)

    def handle(self, *args: Any, month: date, output: Path, by: str | None, **options: Any) -> None:
        outcome = print_month(
            bill_month=month,
            output=Path(output),
            made_by=operator_name(by),
            clock=timezone.now,
            progress=self._counted,
        )
        self.stdout.write(
            f"printed: {outcome.new}\nprinted before: {outcome.again}\nsheets: {outcome.sheets}"
        )
        for name, error in outcome.failed:
            self.tell(f"{name}: {error}")
        if outcome.failed:
            raise CommandError(gettext("Left out of the file: {count}.").format(count=len(outcome.failed)))

    def _counted(self, steps: list[Any]) -> Iterator[Any]:
        with self.progress(gettext("Printing"), total=len(steps)) as bar:
            for step in steps:
                yield step
                bar.update()
