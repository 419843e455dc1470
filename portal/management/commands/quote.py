"""`quote`: price requests without storing them."""

import sys
from argparse import ArgumentParser
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from django.core.management import CommandError
from django.utils.translation import gettext

from billing.quotes.lines import answer_lines
from portal.management.base import MeisaiCommand


class Command(MeisaiCommand):
    help = "Price JSON Lines requests, storing nothing. One answer a line, in order."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", nargs="?", default="-", help="the requests; standard input if left out")

    def handle(self, *args: Any, file: str, **options: Any) -> None:
        refused = 0
        with (
            nullcontext(sys.stdin.buffer) if file == "-" else Path(file).open("rb") as stream,
            self.progress(gettext("Pricing")) as bar,
        ):
            for answer in answer_lines(stream):
                refused += "error" in answer
                self.write_json(answer)
                self.stdout.flush()
                bar.update()
        if refused:
            raise CommandError(gettext("Requests refused: {count}.").format(count=refused))
