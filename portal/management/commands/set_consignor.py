"""`set_consignor`: set the direct-debit consignor."""

from argparse import ArgumentParser
from typing import Any

from django.core.management import CommandError
from django.utils.translation import gettext

from billing.contracts.banks.accounts import NUMBER_FIELDS, read_account
from billing.contracts.banks.names import bank_and_branch, doubt_about
from billing.contracts.columns import PARSERS
from billing.receivables.debits.requests import CONSIGNOR_PARSERS
from billing.receivables.models import Consignor
from common.errors import Refusal
from portal.management.base import MeisaiCommand, flag_of

FIELDS = CONSIGNOR_PARSERS | {"account_type": PARSERS["account_type"]}
OPTIONAL = ("bank_name", "branch_name", "account_type")


class Command(MeisaiCommand):
    help = "Set the retailer's details for direct debit. Staff can do the same in the admin."

    def add_arguments(self, parser: ArgumentParser) -> None:
        for name in FIELDS:
            parser.add_argument(flag_of(name), required=name not in OPTIONAL)

    def handle(self, *args: Any, **options: Any) -> None:
        details = {}
        for name, parse in FIELDS.items():
            try:
                if options[name] is not None:
                    details[name] = parse(options[name])
            except Refusal as refusal:
                raise CommandError(f"{flag_of(name)}: {refusal}") from None
        try:
            details |= read_account(
                {name: details[name] for name in details.keys() & NUMBER_FIELDS}, Consignor()
            )
        except Refusal as refusal:
            raise CommandError(f"{flag_of(refusal.field)}: {refusal}") from None
        consignor = Consignor(**details)
        consignor.save()
        self.tell(gettext("The direct debit consignor is set."))
        self.tell(" / ".join(bank_and_branch(consignor.bank_code, consignor.branch_code)))
        if doubt := doubt_about(consignor):
            self.tell(str(doubt))
