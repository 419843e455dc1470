"""`export_journal`: write a month's journal for the accountant's package."""

from argparse import ArgumentParser
from datetime import date
from pathlib import Path
from typing import Any

from django.utils.translation import gettext

from billing.accounting.booking import Books
from billing.accounting.journal.files import PACKAGES, journal_file
from billing.accounting.report import balanced_report
from portal.management.base import MeisaiCommand, month_argument


class Command(MeisaiCommand):
    help = "Write a calendar month's journal entries as CSV for Yayoi, Money Forward or freee."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--month", required=True, type=month_argument, metavar="YYYY-MM")
        parser.add_argument("--format", required=True, choices=list(PACKAGES), dest="package")
        parser.add_argument("--output", type=Path, metavar="FILE", help="default: standard output")

    def handle(self, *args: Any, month: date, package: str, output: Path | None, **options: Any) -> None:
        is_closed = Books().is_closed(month)
        content = journal_file(balanced_report(month).journal, month=month, package=package)
        if output:
            output.write_bytes(content)
        elif binary := getattr(self.stdout, "buffer", None):
            binary.write(content)
        else:
            self.stdout.write(content.decode(PACKAGES[package].encoding), ending="")
        if not is_closed:
            self.tell(gettext("This month is not closed, so its figures can still change."))
