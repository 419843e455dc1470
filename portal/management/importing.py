"""What the import commands share: each import is recorded with its file's hash and who made it."""

import getpass
from argparse import ArgumentParser

from common.values import parse_text


def add_by_argument(parser: ArgumentParser) -> None:
    parser.add_argument("--by", metavar="NAME", help="who is recorded as doing it (default: the system user)")


def importer_name(by: str | None) -> str:
    try:
        return parse_text(by or getpass.getuser(), max_length=150)
    except (KeyError, OSError):  # A container may run under a number that has no name.
        return "command line"
