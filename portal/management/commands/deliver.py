"""`deliver`: render and mail what is waiting."""

from typing import Any

from django.core.management import CommandError
from django.utils.translation import gettext

from billing.notices.tasks import sweep_notices
from billing.signup.tasks import forget_lapsed
from portal.accounts.tasks import forget_sessions
from portal.management.base import MeisaiCommand
from portal.management.waiting import deliver


class Command(MeisaiCommand):
    help = "Render and mail whatever is waiting, including mail that is backing off, and say what failed."

    def handle(self, *args: Any, **options: Any) -> None:
        sweep_notices()
        # An embedded site has no beat to run these.
        forget_lapsed()
        forget_sessions()
        if undelivered := deliver(self, bill_month=None):
            raise CommandError(gettext("Not delivered: {count}. Nothing is lost.").format(count=undelivered))
