"""`verify`: check the stored records."""

from typing import Any

from django.core.management import CommandError
from django.utils.translation import gettext

from billing.invoicing.models import Invoice
from billing.workflows.verify.checks import find_faults
from portal.management.base import MeisaiCommand


class Command(MeisaiCommand):
    help = "Price every invoice again, and check numbers, periods, ledger, interest, points and stored PDFs."

    def handle(self, *args: Any, **options: Any) -> None:
        invoices, faults = Invoice.objects.count(), 0
        with self.progress(gettext("Checking"), total=invoices) as bar:
            for fault in find_faults(on_invoice=bar.update):
                faults += 1
                self.stdout.write(f"{fault.place}: {fault.cause}")
        self.stdout.write(f"invoices checked: {invoices}\nfaults: {faults}")
        if faults:
            raise CommandError(gettext("The stored records do not all agree."))
