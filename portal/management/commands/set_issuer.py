"""`set_issuer`: set the issuer of invoices."""

from argparse import ArgumentParser
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management import CommandError
from django.utils.translation import gettext

from billing.invoicing.models import Issuer
from portal.management.base import MeisaiCommand, flag_of

OPTIONAL = ("address", "phone", "email", "payment_instructions")


class Command(MeisaiCommand):
    help = "Set who issues the invoices. Staff can do the same in the admin."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--name", required=True)
        parser.add_argument("--registration-number", required=True, help="T and 13 digits")
        for name in OPTIONAL:
            parser.add_argument(flag_of(name))

    def handle(self, *args: Any, **options: Any) -> None:
        issuer = Issuer.objects.first() or Issuer()
        for name in ("name", "registration_number", *OPTIONAL):
            if options[name] is not None:
                setattr(issuer, name, options[name].strip())
        try:
            issuer.full_clean()
        except ValidationError as error:
            faults = (f"{flag_of(name)}: {' '.join(causes)}" for name, causes in error.message_dict.items())
            raise CommandError("\n".join(faults)) from None
        issuer.save()
        self.tell(gettext("The issuer is set. Invoices already issued keep the one they had."))
