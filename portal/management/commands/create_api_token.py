"""`create_api_token`: make a staff token for the API."""

from argparse import ArgumentParser
from typing import Any

from django.contrib.auth.models import User
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext

from common.errors import Refusal, excerpt
from common.values import parse_date
from portal.api.models import Scope
from portal.api.tokens import make_staff_token
from portal.management.base import MeisaiCommand


class Command(MeisaiCommand):
    help = "Make an API token that acts for a member of staff, and print it."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--user", required=True, help="the owner's user name or e-mail address")
        parser.add_argument("--name", required=True, help="what the token is for")
        parser.add_argument("--scope", required=True, action="extend", nargs="+", choices=Scope.values)
        parser.add_argument("--expires-on", metavar="DAY", help="the day on which it stops working")

    def handle(
        self, *args: Any, user: str, name: str, scope: list[str], expires_on: str | None, **options: Any
    ) -> None:
        secret = make_staff_token(
            owner=_member_of_staff(user),
            name=name,
            scopes=scope,
            expires_on=parse_date(expires_on) if expires_on else None,
            now=timezone.now(),
        )
        self.stdout.write(secret)
        self.tell(gettext("Copy the token now. It will not be shown again."))


def _member_of_staff(login: str) -> User:
    found = User.objects.filter(Q(username=login) | Q(email__iexact=login), is_staff=True, is_active=True)
    if not login or len(found) != 1:
        raise Refusal("“{login}” does not name one active member of staff.", login=excerpt(login))
    return found[0]
