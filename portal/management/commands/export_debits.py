"""`export_debits`: write a direct-debit request for the bank."""

from argparse import ArgumentParser
from datetime import date
from pathlib import Path
from typing import Any

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext

from billing.receivables.debits import requests, zengin
from billing.receivables.debits.dates import left_out
from billing.receivables.models import DebitRequest
from common.errors import Refusal
from common.values import parse_date
from portal.management.base import MeisaiCommand, month_argument


class Command(MeisaiCommand):
    help = "Record a direct-debit request for what is due by its date, and write it as a Zengin type 91 file."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--month", type=month_argument, metavar="YYYY-MM", help="only this bill month")
        parser.add_argument(
            "--date", metavar="YYYY-MM-DD", help="the debit date: a bank day, by which the invoices are due"
        )
        parser.add_argument("--output", type=Path, metavar="FILE", help="in place of standard output")
        parser.add_argument("--request", type=int, metavar="N", help="write a recorded request again")

    def handle(self, *args: Any, month: date | None, output: Path | None, **options: Any) -> None:
        debit_on = parse_date(options["date"]) if options["date"] else None
        # One transaction, so that a request which could not be written is not recorded.
        with transaction.atomic():
            if options["request"] is None:
                request = requests.request_debits(
                    now=timezone.now(), bill_month=month, debit_on=debit_on, made_by="export_debits"
                )
            elif month or debit_on:
                raise Refusal("A recorded request keeps its month and date.")
            else:
                request = _recorded(options["request"])
            content = requests.request_file(request)
            if output:
                _write_file(output, content)
            else:
                self._print(content)
        message = gettext("Recorded as debit request {request}, for {day}.")
        self.tell(message.format(request=request, day=request.debit_on))
        if options["request"] is None:
            for sentence in left_out(request.debit_on, month):
                self.tell(sentence)

    def _print(self, content: bytes) -> None:
        try:
            if binary := getattr(self.stdout, "buffer", None):
                binary.write(content)
            else:
                self.stdout.write(content.decode(zengin.ENCODING))
            self.stdout.flush()
        except BrokenPipeError as error:
            raise Refusal("The output was closed early, so nothing was recorded.") from error


def _recorded(number: int) -> DebitRequest:
    if request := DebitRequest.objects.filter(pk=number).first():
        return request
    raise Refusal("There is no debit request {number}.", number=number)


def _write_file(path: Path, content: bytes) -> None:
    """Write a new file. An existing one is refused, since it may be a request still to be sent."""
    file = path.open("xb")
    try:
        with file:
            file.write(content)
    except OSError:
        path.unlink()
        raise
