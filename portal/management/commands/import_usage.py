"""`import_usage`: import meter data."""

from argparse import ArgumentParser
from contextlib import nullcontext
from datetime import timedelta
from pathlib import Path
from typing import Any

from django.core.management import CommandError
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext

from billing.invoicing.models import Invoice
from billing.metering.models import SplitSupply
from billing.metering.summary import ImportSummary
from billing.uploads.models import Upload
from billing.uploads.receiving import record_import
from billing.workflows.usage_import import import_usage
from common.months import format_month
from common.tables import BadFile
from common.values import parse_supply_point
from portal.management.base import MeisaiCommand, add_by_argument, operator_name

_GAPS_SHOWN = 5
_INVOICES_SHOWN = 50


class Command(MeisaiCommand):
    help = "Import meter data. Each file's layout is recognised by its content."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="CSV, TSV, Excel, XML or ZIP")
        parser.add_argument("--supply-point", metavar="N", help="whose data it is, for files that do not say")
        parser.add_argument(
            "--split-supply",
            choices=SplitSupply.values,
            default="",
            help="which of a grid message's two figures to bill, where they differ",
        )
        parser.add_argument("--dry-run", action="store_true", help="say what would change, and store nothing")
        add_by_argument(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        given = options["supply_point"]
        supply_point = None if given is None else parse_supply_point(given)
        by, failures = operator_name(options["by"]), []
        for path in options["files"]:
            try:
                summary = self._import(
                    path, supply_point, options["split_supply"], by, dry_run=options["dry_run"]
                )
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

    def _import(
        self, path: Path, supply_point: str | None, split_supply: str, by: str, *, dry_run: bool
    ) -> ImportSummary:
        with (
            self.progress(gettext("Values read")) as reading,
            self.progress(gettext("Supply points done")) as storing,
            nullcontext() if dry_run else transaction.atomic(),
        ):
            summary = import_usage(
                path=path,
                supply_point=supply_point,
                split_supply=split_supply,
                dry_run=dry_run,
                on_read=reading.update,
                on_stored=storing.update,
            )
            if not dry_run:
                skipped = summary.skipped.count
                record_import(
                    kind=Upload.Kind.USAGE, path=path, by=by, now=timezone.now(), problem_count=skipped
                )
        return summary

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
        if summary.invoice_ids:
            self._report_invoices(summary.invoice_ids)
        if summary.missing:
            self.tell(gettext("Half-hours missing from the file: {count}").format(count=summary.missing))
        for gap in summary.gaps[:_GAPS_SHOWN]:
            self.tell(f"  {gap.supply_point} {gap.start} – {gap.end - timedelta(days=1)}: {gap.values}")
        self.tell_notices(summary.notices)

    def _report_invoices(self, ids: list[int]) -> None:
        heading = gettext(
            "Invoices that rest on changed values: {count}. None is re-billed until you say so."
        )
        self.stdout.write(f"  {heading.format(count=len(ids))}")
        invoices = Invoice.objects.for_lists().filter(pk__in=ids[:_INVOICES_SHOWN]).order_by("number")
        for invoice in invoices.select_related("contract", "flag", "recheck"):
            finding = (
                invoice.flag.message if hasattr(invoice, "flag") and not hasattr(invoice, "recheck") else ""
            )
            month = format_month(invoice.bill_month)
            self.stdout.write(f"    {invoice.number} {invoice.contract.code} {month} {finding}".rstrip())
