"""What Meisai's commands share: language, refusals without a traceback, progress bars and common flags."""

import getpass
import json
import os
import sys
from argparse import ArgumentParser, ArgumentTypeError
from datetime import date
from typing import Any

from django.core.management import BaseCommand, CommandError
from django.db import OperationalError, connection
from django.db.migrations.executor import MigrationExecutor
from django.utils import translation
from kombu.exceptions import OperationalError as BrokerError
from tqdm import tqdm

from common.errors import Refusal
from common.months import parse_month
from common.tables import Problems
from common.values import parse_text
from portal.web.production import refuse_demo_data


class MeisaiCommand(BaseCommand):
    """A command that speaks the terminal's language and, if `needs_init`, refuses an unmigrated database."""

    requires_system_checks: list[str] = []
    needs_init = True

    def execute(self, *args: Any, **options: Any) -> str | None:
        with translation.override(terminal_language()):
            try:
                if self.needs_init:
                    _require_migrated_database()
                    refuse_demo_data()
                return super().execute(*args, **options)
            except BrokenPipeError:
                # The reader, such as `head`, has all it wants; keep the exit flush quiet too.
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
                return None
            except (Refusal, OSError, OperationalError, BrokerError) as error:
                raise CommandError(str(error)) from error
            except KeyboardInterrupt:
                raise CommandError(translation.gettext("Interrupted."), returncode=130) from None

    def tell(self, message: str) -> None:
        """Write a message that is neither a result nor an error."""
        self.stderr.write(message, style_func=str)

    def tell_notices(self, notices: Problems) -> None:
        """Write what an import says of a file that it accepts, such as the parts that it did not read."""
        if notices:
            self.tell(str(notices))

    def write_json(self, result: object) -> None:
        """Write a result on a line of its own, escaped if it holds anything unprintable."""
        line = json.dumps(result, ensure_ascii=False)
        self.stdout.write(line if line.isprintable() else json.dumps(result))

    def progress(self, description: str, *, total: int | None = None, unit: str = "") -> "tqdm[Any]":
        """A bar on standard error that appears once the work has taken a second."""
        on_terminal = sys.stderr.isatty()
        return tqdm(desc=description, total=total, unit=unit, delay=1, mininterval=0.2 if on_terminal else 5)


def terminal_language() -> str:
    locale = next(filter(None, map(os.environ.get, ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG"))), "")
    return "ja" if locale.startswith("ja") else "en"


def month_argument(text: str) -> date:
    with translation.override(terminal_language()):
        try:
            return parse_month(text)
        except Refusal as refusal:
            raise ArgumentTypeError(str(refusal)) from refusal


def add_by_argument(parser: ArgumentParser) -> None:
    parser.add_argument("--by", metavar="NAME", help="who is recorded as doing it (default: the system user)")


def add_no_send_argument(parser: ArgumentParser) -> None:
    parser.add_argument("--no-send", action="store_true", help="leave PDF and mail to the deliver command")


def flag_of(field: str) -> str:
    """The command-line flag for a field: `--bank-code` for `bank_code`."""
    return "--" + field.replace("_", "-")


def operator_name(by: str | None) -> str:
    """Who is recorded as running the command: the name given with `--by`, or else the system user."""
    try:
        return parse_text(by or getpass.getuser(), max_length=150)
    except (KeyError, OSError):  # A container may run under a number that has no name.
        return "command line"


def _require_migrated_database() -> None:
    executor = MigrationExecutor(connection)
    if executor.migration_plan(executor.loader.graph.leaf_nodes()):
        raise Refusal("The database is not set up for this release. Run the init command first.")
