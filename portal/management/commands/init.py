"""`init`: set up or upgrade the database."""

from typing import Any

from django.core.management import call_command
from django.utils import timezone
from django.utils.translation import gettext

from billing.receivables.upgrade import upgrade_ledgers
from billing.workflows.verify.coverage import hold_skipped_periods
from common.garbage import collecting_garbage_rarely
from portal.accounts.encryption import encrypt_stored_secrets
from portal.management.base import MeisaiCommand
from portal.staff.users.roles import update_roles
from tariffs.catalogue_loader import load_catalogue


class Command(MeisaiCommand):
    help = "Migrate the database and load the shipped plans and indices. Safe to repeat; keeps staff's edits."
    needs_init = False

    @collecting_garbage_rarely()
    def handle(self, *args: Any, **options: Any) -> None:
        call_command("migrate", interactive=False, verbosity=0)
        update_roles()
        added = load_catalogue(now=timezone.now())
        self.tell(gettext("The database is ready. Plans and figures added: {count}.").format(count=added))
        self._encrypt_secrets()
        self._upgrade()

    def _encrypt_secrets(self) -> None:
        changed, unreadable = encrypt_stored_secrets()
        if changed:
            self.tell(gettext("Logins whose second factor was encrypted: {count:,}.").format(count=changed))
        if unreadable:
            warning = gettext(
                "Logins whose second factor cannot be read, and who cannot log in: {count:,}. "
                "Set OLD_SECRET_KEY to the former SECRET_KEY and run init again, or reset their factors."
            )
            self.tell(warning.format(count=unreadable))

    def _upgrade(self) -> None:
        with self.progress(gettext("Bringing ledgers into line")) as bar:
            for note in upgrade_ledgers(today=timezone.localdate(), on_customers=bar.update):
                self.tell(note)
        if held := hold_skipped_periods(today=timezone.localdate()):
            self.tell(
                gettext("Periods that were never billed are now on hold: {count:,}.").format(count=held)
            )
