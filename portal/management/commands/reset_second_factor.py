"""`reset_second_factor`: unlock a staff login."""

from argparse import ArgumentParser
from typing import Any

from django.contrib.auth.models import User
from django.utils.translation import gettext

from common.errors import Refusal, excerpt
from portal.accounts.second_factor import reset_second_factor
from portal.management.base import MeisaiCommand


class Command(MeisaiCommand):
    help = "Remove a staff login's second factor, for when no superuser can log in to do it."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("username")

    def handle(self, *args: Any, username: str, **options: Any) -> None:
        user = User.objects.filter(is_staff=True, username=username).first()
        if user is None:
            raise Refusal("There is no staff login “{name}”.", name=excerpt(username))
        reset_second_factor(user=user)
        self.tell(gettext("Two-step verification has been turned off"))
