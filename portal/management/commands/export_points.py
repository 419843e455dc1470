"""`export_points`: print a month's points of one scheme."""

from argparse import ArgumentParser
from datetime import date
from typing import Any

from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext

from billing.invoicing.models import Invoice
from billing.receivables import points
from portal.management.base import MeisaiCommand, month_argument


class Command(MeisaiCommand):
    help = "Print as CSV one scheme's points granted, or taken back, on a bill month's invoices."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--month", required=True, type=month_argument, metavar="YYYY-MM")
        parser.add_argument(
            "--new-batch",
            action="store_true",
            help="only entries in no batch yet, which are recorded as a new one",
        )
        parser.add_argument(
            "--scheme", default="nanaco", metavar="NAME", help="as plans name it (default: nanaco)"
        )

    def handle(self, *args: Any, month: date, new_batch: bool, scheme: str, **options: Any) -> None:
        scheme = points.scheme_named(scheme)
        # Points that were carried over have no month, so they are listed until a batch takes them.
        carried = Q(invoice__kind=Invoice.Kind.OPENING)
        entries = points.to_hand_over(scheme).filter(
            (Q(invoice__bill_month=month) & ~carried) | (carried & Q(batch=None))
        )
        if scheme and (waiting := points.awaiting_a_number().filter(scheme=scheme).count()):
            self.tell(
                gettext("Entries left out until their contract has a member number: {count:,}").format(
                    count=waiting
                )
            )
        if new_batch:
            batch = points.make_batch(now=timezone.now(), bill_month=month, scheme=scheme)
            entries = batch.entries.all()
            self.tell(gettext("Recorded as points batch {batch}.").format(batch=batch))
        for line in points.points_csv(entries, scheme):
            self.stdout.write(line)
