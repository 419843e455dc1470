"""`verify`, run from the back office."""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import get_language, gettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing.models import Verification
from billing.workflows import tasks
from billing.workflows.verify.background import FAULTS_KEPT, plan_verification
from common.background import in_background
from portal.staff.core.action_page import ActionPage
from portal.staff.core.components import Alert, Panel, Table, admin_url
from portal.staff.invoices.runs import ProgressAdmin


class StartVerification(ActionPage):
    slug = "start"
    title = _("Check the records")
    explanation = _(
        "Prices every invoice again from the inputs stored with it, and checks the numbers, the ledger, "
        "the points and the stored PDFs. It changes nothing."
    )
    permission = "invoicing.add_verification"
    per_record = False
    started: Verification | None = None

    def perform(self, form: Any) -> str:
        user = self.request.user.get_username()
        self.started = started = plan_verification(
            started_by=user, language=get_language() or "", now=timezone.now()
        )
        in_background(lambda: tasks.start_verification(started))
        return gettext("The check has started.")

    def get_success_url(self) -> str:
        return (
            admin_url(Verification, "change", self.started.pk) if self.started else super().get_success_url()
        )


@admin.register(Verification)
class VerificationAdmin(ProgressAdmin):
    action_pages = [StartVerification]
    list_display = facts = ["started_at", "started_by", "finished_at", "checked", "fault_count"]

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        panels = super().panels(request, record)
        if record.faults:
            note = gettext("At most {count} are shown.").format(count=FAULTS_KEPT)
            panels.insert(0, Alert(_("The stored records do not all agree."), "danger"))
            panels.append(
                Table(_("faults found"), [_("Record"), _("What is wrong")], record.faults, note=note)
            )
        elif record.finished_at:
            panels.insert(0, Alert(_("Invoices, ledger, points and PDFs all agree."), "success"))
        return panels
