"""`rebill`: correct an invoice."""

from argparse import ArgumentParser
from datetime import date
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext

from billing.workflows import corrections
from portal.management.base import MeisaiCommand, add_no_send_argument, month_argument
from portal.management.waiting import deliver


class Command(MeisaiCommand):
    help = "Show how an invoice differs from today's records and, if it does, cancel it and mail a new one."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--contract", required=True, metavar="ID")
        parser.add_argument("--month", required=True, type=month_argument, metavar="YYYY-MM")
        parser.add_argument("--reason", required=True, help="printed on both documents")
        parser.add_argument("--dry-run", action="store_true", help="only show the difference")
        add_no_send_argument(parser)

    def handle(self, *args: Any, contract: str, month: date, reason: str, **options: Any) -> None:
        invoice = corrections.live_invoice(contract_code=contract, bill_month=month)
        correction = corrections.preview_correction(invoice)
        if not correction.changes_anything:
            self.stdout.write(f"unchanged: {invoice.number}")
            return
        for name in ("kwh", "total", "tax", "points"):
            self.stdout.write(f"{name}: {getattr(invoice, name)} -> {getattr(correction.draft.bill, name)}")
        if options["dry_run"]:
            self.tell(gettext("This was a dry run: nothing was issued."))
            return
        send = not options["no_send"]
        if new := corrections.rebill(invoice=invoice, reason=reason, today=timezone.localdate(), send=send):
            invoice.refresh_from_db()
            self.stdout.write(f"cancelled: {invoice.number}\ncancellation: {invoice.cancellation.number}")
            self.stdout.write(f"issued: {new.number}")
            if send:
                deliver(self, invoice=new)
