"""`invite`: invite customers to the portal."""

from argparse import ArgumentParser
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext

from billing.contracts.models import Customer
from billing.statements.mail import invitations
from common.errors import Refusal, excerpt
from portal.management.base import MeisaiCommand


class Command(MeisaiCommand):
    help = "Mail customers a link with which to set their first password."

    def add_arguments(self, parser: ArgumentParser) -> None:
        whom = parser.add_mutually_exclusive_group(required=True)
        whom.add_argument("--customer", metavar="ID", help="one customer, invited before or not")
        whom.add_argument("--all", action="store_true", help="everyone never invited who has no password")

    def handle(self, *args: Any, customer: str | None, **options: Any) -> None:
        if customer is None:
            count = invitations.invite_everyone(now=timezone.now())
        elif found := Customer.objects.filter(code=customer).first():
            invitations.invite(customer=found, now=timezone.now())
            count = 1
        else:
            raise Refusal("There is no customer “{code}”.", code=excerpt(customer))
        self.stdout.write(gettext("Invitations queued: {count:,}.").format(count=count))
