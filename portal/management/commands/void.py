"""`void`: cancel an invoice for good."""

from argparse import ArgumentParser
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext

from billing.contracts.audit import Audit
from billing.receivables.models.debits import awaited_debits
from billing.workflows.corrections import numbered_invoice
from billing.workflows.voids import void_invoice
from common.formats import yen
from portal.management.base import MeisaiCommand, add_by_argument, add_no_send_argument, operator_name
from portal.management.waiting import deliver


class Command(MeisaiCommand):
    help = "Cancel an invoice with no replacement. No run bills its period again."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--invoice", required=True, metavar="N", help="its number")
        parser.add_argument("--reason", required=True, help="printed on the cancellation")
        add_no_send_argument(parser)
        add_by_argument(parser)

    def handle(self, *args: Any, invoice: str, reason: str, no_send: bool, **options: Any) -> None:
        audit = Audit(by=operator_name(options["by"]), at=timezone.now(), reason=reason)
        voided = numbered_invoice(invoice)
        cancellation = void_invoice(invoice=voided, act=audit, send=not no_send)
        self.stdout.write(f"cancelled: {voided}\ncancellation: {cancellation}")
        for debit in awaited_debits(voided):
            text = gettext(
                "{amount} is to be debited on {day}. To stop that, pull the debit from its request."
            )
            self.tell(text.format(amount=yen(debit.amount), day=debit.request.debit_on))
        if not no_send:
            deliver(self, invoice=cancellation)
