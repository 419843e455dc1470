"""`import_plan`: add the plans of a YAML file."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.utils import timezone

from billing.previews.plan_import import import_plans
from portal.management.base import MeisaiCommand, add_by_argument, operator_name
from tariffs.plan_files import read_plan_file


class Command(MeisaiCommand):
    help = "Import the plans of a YAML file as drafts, all or none. A known code gets a new version."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE", help="a plan file, in YAML or JSON")
        parser.add_argument("--publish", action="store_true", help="publish them too, under the usual rules")
        add_by_argument(parser)

    def handle(self, *args: Any, file: Path, publish: bool, **options: Any) -> None:
        results = import_plans(
            plans=read_plan_file(file),
            file=file.name,
            publish=publish,
            user=operator_name(options["by"]),
            today=timezone.localdate(),
            now=timezone.now(),
        )
        for result in results:
            code = result.version.plan.code
            self.stdout.write(f"{result.outcome}: {code} {result.version.effective_from}")
            for note in result.notes:
                self.tell(f"{code}: {note}")
