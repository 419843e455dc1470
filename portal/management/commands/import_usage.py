from argparse import ArgumentParser
from datetime import timedelta
from pathlib import Path
from typing import Any

from django.core.management import CommandError
from django.utils.translation import gettext

from billing.metering.importing import import_usage
from billing.metering.summary import ImportSummary
from common.tables import BadFile
from common.values import parse_supply_point
from portal.management.base import MeisaiCommand

_GAPS_SHOWN = 5


class Command(MeisaiCommand):
    help = "Import meter data. Each file's layout is recognised by its content."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="CSV, TSV, xlsx, XML or ZIP")
        parser.add_argument("--supply-point", metavar="N", help="whose data it is, for files that do not say")
        parser.add_argument("--dry-run", action="store_true", help="say what would change, and store nothing")

    def handle(self, *args: Any, **options: Any) -> None:
        given = options["supply_point"]
        supply_point = None if given is None else parse_supply_point(given)
        failures = []
        for path in options["files"]:
            try:
                summary = self._import(path, supply_point, dry_run=options["dry_run"])
            except BadFile as refusal:
                failures += [
                    str(refusal),
                    gettext("{file}: nothing was imported.").format(file=refusal.problems.file),
                ]
                continue
            self._report(summary)
            if summary.skipped:
                failures.append(str(summary.skipped))
        if options["dry_run"]:
            self.tell(gettext("This was a dry run. Nothing was stored."))
        if failures:
            raise CommandError("\n".join(failures))

    def _import(self, path: Path, supply_point: str | None, *, dry_run: bool) -> ImportSummary:
        with (
            self.progress(gettext("Values read")) as reading,
            self.progress(gettext("Supply points done")) as storing,
        ):
            return import_usage(
                path=path,
                supply_point=supply_point,
                dry_run=dry_run,
                on_read=reading.update,
                on_stored=storing.update,
            )

    def _report(self, summary: ImportSummary) -> None:
        days = f"{summary.start} – {summary.end - timedelta(days=1)}" if summary.end else "–"
        self.stdout.write(f"{summary.skipped.file}: {summary.layout.label}")
        counts = gettext(
            "Supply points: {points}. Days: {days}. Usage: {kwh} kWh. "
            "Values: {added} added, {replaced} replaced, {unchanged} unchanged."
        ).format(
            points=summary.supply_points,
            days=days,
            kwh=summary.kwh,
            added=summary.added,
            replaced=summary.replaced,
            unchanged=summary.unchanged,
        )
        self.stdout.write(f"  {counts}")
        if summary.missing:
            self.tell(gettext("Half-hours missing from the file: {count}").format(count=summary.missing))
        for gap in summary.gaps[:_GAPS_SHOWN]:
            self.tell(f"  {gap.supply_point} {gap.start} – {gap.end - timedelta(days=1)}: {gap.values}")
        if summary.notices:
            self.tell(str(summary.notices))
