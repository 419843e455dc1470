"""Starting, resuming and retrying bill runs, and sending their statements."""

from collections.abc import Sequence
from datetime import date
from itertools import chain
from typing import Any, cast

from django import forms
from django.contrib.auth.models import User
from django.db.models import QuerySet
from django.http import HttpResponse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import Contract
from billing.invoicing import runs, tasks
from billing.invoicing.models import BillRun, Hold
from billing.invoicing.outliers import approve_total
from billing.statements.delivery import Delivery
from billing.statements.models import Mail, Statement
from billing.statements.tasks import start_delivery
from common.background import in_background
from common.errors import Refusal
from common.fields import MonthFormField
from common.months import month_of
from portal.staff.action_page import ActionPage
from portal.staff.components import Alert, Panel, admin_url
from portal.staff.invoices import recent_invoices


class SendForm(forms.Form):
    send = forms.BooleanField(
        label=_("send the statements"),
        required=False,
        initial=True,
        help_text=_("If not, they wait until you release them."),
    )


class MonthForm(forms.Form):
    bill_month = MonthFormField(label=_("bill month"), initial=lambda: month_of(timezone.localdate()))


class RunForm(SendForm, MonthForm):
    pass


class RunPage(ActionPage):
    """Plans runs, starts them after the commit, and goes on to their progress."""

    permission = "invoicing.add_billrun"
    started: Sequence[BillRun] = ()

    def plan(self, month: date, contracts: QuerySet[Contract] | None = None, **options: bool) -> BillRun:
        return runs.plan_run(
            bill_month=month,
            today=timezone.localdate(),
            now=timezone.now(),
            origin=BillRun.Origin.ADMIN,
            started_by=cast(User, self.request.user),
            contracts=contracts,
            **options,
        )

    def start(self, *planned: BillRun) -> str:
        self.started = planned
        in_background(lambda: chain.from_iterable(map(tasks.start_run, planned)))
        return gettext("The run has started.")

    def get_success_url(self) -> str:
        if len(self.started) == 1:
            return admin_url(BillRun, "change", self.started[0].pk)
        return admin_url(BillRun, "changelist") if self.started else super().get_success_url()


class StartDryRun(RunPage):
    slug = "dry_run"
    title = _("Start a dry run")
    explanation = _("Every bill of the month is priced, to show the sum and the holds. Nothing is issued.")
    per_record = False
    form_class = MonthForm

    def perform(self, form: Any) -> str:
        return self.start(self.plan(form.cleaned_data["bill_month"], dry_run=True, send=False))


class StartRun(RunPage):
    slug = "start"
    title = _("Start a bill run")
    explanation = _("Issues the month's bills whose period has closed. No contract is ever billed twice.")
    per_record = False
    form_class = RunForm

    def perform(self, form: Any) -> str:
        return self.start(self.plan(form.cleaned_data["bill_month"], send=form.cleaned_data["send"]))


class ResumeRun(RunPage):
    slug = "resume"
    title = _("Resume the run")
    explanation = _("Use this if the run has stopped, as after a restart. What is done is not done again.")

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        return record.finished_at is None

    def perform(self, form: Any) -> str:
        return self.start(self.record)


class RetryHold(RunPage):
    slug = "retry"
    title = _("Try to bill again")
    explanation = _("A bill is issued if its cause has been mended, and stays on hold if not.")
    form_class: type[forms.BaseForm] = SendForm

    def perform(self, form: Any) -> str:
        holds = Hold.objects.filter(pk=self.record.pk) if self.record else Hold.objects.all()
        planned = []
        for month in holds.order_by("bill_month").values_list("bill_month", flat=True).distinct():
            contracts = Contract.objects.filter(pk__in=holds.filter(bill_month=month).values("contract"))
            planned.append(self.plan(month, contracts, send=form.cleaned_data["send"]))
        if not planned:
            raise Refusal("No bill is on hold.")
        return self.start(*planned)


class RetryHolds(RetryHold):
    slug = "retry_all"
    title = _("Try all held bills again")
    per_record = False


class ApprovalForm(SendForm):
    total = forms.IntegerField(widget=forms.HiddenInput)


class ApproveAmount(RetryHold):
    slug = "approve"
    title = _("Approve the amount and issue")
    explanation = _("If the usage is wrong, correct it and try again. An approval is for this amount only.")
    permission = "invoicing.change_hold"
    form_class = ApprovalForm

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        return record.reason == Hold.Reason.OUTLIER

    def get_initial(self) -> dict[str, Any]:
        return {"total": self.record.params["total"]}

    def form_invalid(self, form: Any) -> HttpResponse:
        form.data = form.data.dict() | self.get_initial()
        return super().form_invalid(form)

    def preview(self) -> list[Panel]:
        return [
            Alert(self.record.message, "warning"),
            *recent_invoices(self.request, contract=self.record.contract),
        ]

    def perform(self, form: Any) -> str:
        approve_total(hold=self.record, total=form.cleaned_data["total"])
        super().perform(form)
        return gettext("{total:,} yen was approved.").format(total=form.cleaned_data["total"])


class ReleaseForm(forms.Form):
    bill_month = MonthFormField(label=_("bill month"), required=False, help_text=_("Blank for every month."))


class ReleaseStatements(ActionPage):
    slug = "release"
    title = _("Send the waiting statements")
    explanation = _("Makes and mails the statements that were not released, and those whose PDF failed.")
    permission = "statements.change_statement"
    per_record = False
    form_class = ReleaseForm

    def perform(self, form: Any) -> str:
        delivery = Delivery(bill_month=form.cleaned_data["bill_month"], now=timezone.now())
        delivery.release()
        if not (count := delivery.remaining()):
            raise Refusal("No statement is waiting.")
        in_background(lambda: start_delivery(Statement.objects.all(), Mail.objects.all()))
        return gettext("Statements being sent: {count:,}").format(count=count)
