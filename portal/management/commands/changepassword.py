"""`changepassword`: Django's command, which here revokes API tokens as any reset does."""

from getpass import getuser
from typing import Any

from django.contrib.auth.management.commands import changepassword
from django.contrib.auth.models import User
from django.utils import timezone
from django.utils.translation import gettext

from portal.api.tokens import revoke_all
from portal.management.base import MeisaiCommand


class Command(MeisaiCommand, changepassword.Command):
    help = "Set a login's password, and revoke its API tokens."

    def handle(self, *args: Any, **options: Any) -> str:
        done = super().handle(*args, **options)
        owner = User.objects.get(username=options["username"] or getuser())
        if count := revoke_all(owner=owner, now=timezone.now()):
            self.tell(gettext("API tokens revoked: {count}.").format(count=count))
        return str(done)
