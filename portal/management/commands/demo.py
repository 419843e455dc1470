"""`demo`: build and serve a sample site."""

from argparse import ArgumentParser
from contextlib import suppress
from typing import Any

from django.conf import settings
from django.core.management import call_command
from django.utils import timezone
from django.utils.translation import gettext

from billing.statements.models import Mail, Statement
from billing.statements.tasks import start_delivery
from portal.demo import build
from portal.demo.records import BILL_MONTHS
from portal.demo.server import open_server
from portal.management.base import MeisaiCommand


class Command(MeisaiCommand):
    help = "Make sample customers, bill them, serve the site on loopback and print the logins."
    needs_init = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=int, help="8000 if it is free, else any free port")
        parser.add_argument("--no-serve", action="store_true", help="make the data and stop")

    def handle(self, *args: Any, port: int | None, no_serve: bool, **options: Any) -> None:
        build.require_embedded_mode()
        call_command("init", stderr=self.stderr)
        build.claim_database()
        settings.SIGNUP = True
        server = None if no_serve else open_server(port)
        if not build.is_built():
            with self.progress(gettext("Billing"), total=BILL_MONTHS) as bar:
                for _ in build.build(today=timezone.localdate(), now=timezone.now()):
                    bar.update()
        # Only the latest month and unpaid bills are released. Other PDFs are rendered when opened.
        with self.progress(gettext("Delivering")) as bar:
            for _batch in start_delivery(Statement.objects.all(), Mail.objects.all()):
                bar.update()
        self._print_logins()
        if server:
            self.tell(gettext("Press Ctrl+C to stop."))
            with server, suppress(KeyboardInterrupt):
                server.serve_forever()

    def _print_logins(self) -> None:
        write = self.stdout.write
        write(
            gettext("Everything in this demo is a sample. The password of every login is {password}").format(
                password=build.SAMPLE_PASSWORD
            )
        )
        write("\n" + gettext("Customers") + f": {settings.SITE_URL}/accounts/login/")
        for email, plans in build.logins():
            write(f"  {email:24}{plans}")
        write("\n" + gettext("Plans and prices") + f": {settings.SITE_URL}/prices/")
        write("\n" + gettext("Staff") + f": {settings.SITE_URL}/admin/\n  {build.STAFF_LOGIN}")
        for email, role in build.ROLE_LOGINS.items():
            write(f"  {email:24}{role}")
        write("\n" + gettext("Mail") + f": {settings.EMAIL_FILE_PATH}")
        self.stdout.flush()
