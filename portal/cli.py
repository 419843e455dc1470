"""The `meisai` command, which is also `manage.py`."""

import os
import sys

from django.core.management import execute_from_command_line

from portal.paths import DEFAULT_DATA_DIR


def main() -> None:
    if sys.argv[1:2] == ["demo"]:
        # Sample data gets a folder of its own, away from real customers.
        os.environ.setdefault("DATA_DIR", str(DEFAULT_DATA_DIR / "demo"))
    execute_from_command_line(sys.argv)
