"""`export_plan`: print a plan as YAML."""

from argparse import ArgumentParser
from typing import Any

from django.utils.translation import gettext

from common.errors import Refusal, excerpt
from portal.management.base import MeisaiCommand
from tariffs.models import PlanVersion
from tariffs.plan_files import plan_yaml


class Command(MeisaiCommand):
    help = "Print a plan's latest published version, or its draft if it has none, as import_plan reads it."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("code", metavar="CODE", help="the plan's code")

    def handle(self, *args: Any, code: str, **options: Any) -> None:
        versions = PlanVersion.objects.filter(plan__code=excerpt(code, 60))
        version = versions.exclude(published_at=None).last() or versions.order_by("pk").last()
        if version is None:
            raise Refusal("There is no plan “{code}”.", code=excerpt(code))
        if not version.published_at:
            self.tell(gettext("The plan has no published version."))
        self.stdout.write(plan_yaml(version), ending="")
