"""Importing a plan file, and downloading a version as one."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from django import forms
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.previews.plan_import import import_plans
from common.errors import Refusal, excerpt
from common.tables import BadFile
from portal.staff.core.action_page import ActionPage
from portal.staff.core.components import Alert, Panel, admin_url
from portal.staff.tariffs.editor.pages import VersionPage
from portal.web.responses import attachment
from tariffs.models import PlanVersion
from tariffs.plan_files import plan_yaml, read_plan_file
from tariffs.plan_files.reading import LARGEST_FILE_KB


class PlanFileForm(forms.Form):
    file = forms.FileField(label=_("Plan file (YAML or JSON)"))
    publish = forms.BooleanField(label=_("Publish at once, and not as drafts"), required=False)


class ImportPlans(VersionPage):
    slug = "import"
    title = _("Import a plan file")
    explanation = _(
        "Each plan becomes a draft, and a known code gets a new version. If any has a fault, none is saved."
    )
    permission = "tariffs.add_plan"
    per_record = False
    form_class = PlanFileForm
    faults: tuple[str, ...] = ()
    saved: tuple[PlanVersion, ...] = ()

    def preview(self) -> list[Panel]:
        text = _("Nothing has been saved. Please correct these points in the file.")
        return [Alert(text, "danger", self.faults)] if self.faults else []

    def perform(self, form: PlanFileForm) -> str:
        upload, publish = form.cleaned_data["file"], form.cleaned_data["publish"]
        if publish and not self.user.has_perm(VersionPage.permission):
            raise PermissionDenied
        name = excerpt(upload.name, 100)
        try:
            with TemporaryDirectory() as folder:
                path = Path(folder) / "plans"
                path.write_bytes(upload.read(LARGEST_FILE_KB * 1024 + 1))
                plans = read_plan_file(path, name=name)
            results = import_plans(
                plans=plans,
                file=name,
                publish=publish,
                user=self.user,
                today=timezone.localdate(),
                now=timezone.now(),
            )
        except BadFile as refused:
            self.faults = tuple(str(refused).splitlines())
            raise Refusal("Choose the corrected file.", field="file") from None
        self.saved = tuple(result.version for result in results)
        outcomes = {
            "drafted": gettext("The draft is saved."),
            "published": gettext("The version is published."),
        }
        return " ".join(
            " ".join([f"[{result.version.plan.code}]", outcomes.get(result.outcome, ""), *result.notes])
            for result in results
        )

    def get_success_url(self) -> str:
        if len(self.saved) == 1:
            return admin_url(PlanVersion, "change", self.saved[0].pk)
        return admin_url(PlanVersion, "changelist") if self.saved else super().get_success_url()


class ExportVersion(ActionPage):
    slug = "export"
    title = _("Export as a plan file")
    permission = "tariffs.view_planversion"
    http_method_names = ["get", "head"]

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        name = f"{self.record.plan.code}-{self.record.effective_from}.yaml"
        return attachment(name, plan_yaml(self.record).encode(), "application/yaml")
