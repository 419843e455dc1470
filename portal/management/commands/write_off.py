"""`write_off`: write off an invoice."""

from argparse import ArgumentParser
from typing import Any

from django.utils import timezone

from billing.receivables.models import LedgerEntry
from billing.receivables.payments import write_off
from billing.workflows.corrections import numbered_invoice
from portal.management.base import MeisaiCommand, add_by_argument, operator_name


class Command(MeisaiCommand):
    help = "Write off what is open on an invoice. No mail goes."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--invoice", required=True, metavar="N", help="its number")
        parser.add_argument("--reason", required=True, help="kept in the ledger")
        parser.add_argument(
            "--kind",
            choices=[kind.value for kind in LedgerEntry.WRITE_OFFS],
            help="default: bank_fee for a remainder within the bank fee limit, and otherwise bad_debt",
        )
        add_by_argument(parser)

    def handle(self, *args: Any, invoice: str, reason: str, kind: str | None, **options: Any) -> None:
        entry = write_off(
            invoice=numbered_invoice(invoice),
            reason=reason,
            kind=kind or "",
            today=timezone.localdate(),
            recorded_by=operator_name(options["by"]),
        )
        self.stdout.write(f"invoice: {entry.invoice}\nwritten off: {-entry.amount}\nkind: {entry.kind}")
