"""The action pages that start and resume bill runs, and that retry, confirm and approve holds."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from itertools import chain, islice
from typing import Any, cast

from django import forms
from django.contrib.auth.models import User
from django.db.models import Max, QuerySet
from django.http import HttpResponse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import Contract
from billing.invoicing.models import BillRun, Hold
from billing.workflows import tasks
from billing.workflows.bill_runs import runs
from billing.workflows.bill_runs.gaps import periods_awaiting_a_run
from billing.workflows.bill_runs.holds import approve_total
from common.background import in_background
from common.errors import Refusal
from common.fields import MonthFormField
from common.months import month_of
from portal.staff.core.action_page import ActionPage
from portal.staff.core.base import may_view
from portal.staff.core.components import Alert, Panel, Table, admin_url, link, month_text
from portal.staff.invoices.admin import recent_invoices

PERIODS_SHOWN = 20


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

    def plan(
        self, month: date | None, contracts: QuerySet[Contract] | None = None, **options: bool
    ) -> BillRun:
        return runs.plan_run(
            bill_month=month,
            today=timezone.localdate(),
            now=timezone.now(),
            origin=BillRun.Origin.ADMIN,
            started_by=cast(User, self.request.user),
            contracts=contracts,
            **options,
        )

    def start(self, *planned: BillRun, steps: Callable[[BillRun], Iterable[int]] = tasks.start_run) -> str:
        self.started = planned
        in_background(lambda: chain.from_iterable(map(steps, planned)))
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


class DueForm(SendForm):
    dry_run = forms.BooleanField(
        label=_("dry run"), required=False, help_text=_("Shows the sum and the holds, and issues nothing.")
    )


class StartDue(RunPage):
    slug = "due"
    title = _("Bill all that is due")
    explanation = _("Issues every period that has closed and has no invoice, as the daily run does.")
    per_record = False
    form_class = DueForm

    def preview(self) -> list[Panel]:
        if not may_view(self.request, Contract):
            return []
        gaps = islice(periods_awaiting_a_run(today=timezone.localdate()), PERIODS_SHOWN)
        rows = [(link(contract), month_text(period.bill_month), period.end) for contract, period in gaps]
        if not rows:
            return [Alert(_("Every closed period has an invoice or is on hold."), "success")]
        headings = [_("contract"), _("bill month"), _("closing reading day")]
        return [Table(_("Closed periods with no invoice"), headings, rows, note=_if_cut_short(rows))]

    def perform(self, form: Any) -> str:
        dry_run = form.cleaned_data["dry_run"]
        run = self.plan(None, dry_run=dry_run, send=form.cleaned_data["send"] and not dry_run)
        return self.start(run, steps=tasks.start_due_run)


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
    is_retry = True

    def holds(self) -> QuerySet[Hold]:
        return Hold.objects.filter(pk=self.record.pk) if self.record else Hold.objects.all()

    def perform(self, form: Any) -> str:
        holds, send, planned = self.holds(), form.cleaned_data["send"], []
        for month in holds.order_by("bill_month").values_list("bill_month", flat=True).distinct():
            contracts = Contract.objects.filter(pk__in=holds.filter(bill_month=month).values("contract"))
            planned.append(self.plan(month, contracts, send=send, is_retry=self.is_retry))
        if not planned:
            raise Refusal("No bill is on hold.")
        return self.start(*planned)


class RetryHolds(RetryHold):
    slug = "retry_all"
    title = _("Try all held bills again")
    per_record = False


class ConfirmationForm(SendForm):
    reason = forms.CharField(label=_("reason"), max_length=200)
    # The last hold that was shown, so that none which came since is confirmed unseen.
    last = forms.IntegerField(widget=forms.HiddenInput)
    field_order = ["reason"]


class ConfirmPeriod(RetryHold):
    slug = "confirm"
    title = _("Confirm the period and issue")
    explanation = _(
        "Do this only if no other system billed it. If one did, give the contract a first bill month instead."
    )
    permission = "invoicing.change_hold"
    form_class = ConfirmationForm
    is_retry = False
    last: int | None = None

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        if record is None:
            return Hold.objects.filter(reason=Hold.Reason.BEFORE_ENTRY).exists()
        return record.reason == Hold.Reason.BEFORE_ENTRY

    def holds(self) -> QuerySet[Hold]:
        holds = super().holds().filter(reason=Hold.Reason.BEFORE_ENTRY)
        return holds if self.last is None else holds.filter(pk__lte=self.last)

    def get_initial(self) -> dict[str, Any]:
        return self.holds().aggregate(last=Max("pk", default=0))

    def preview(self) -> list[Panel]:
        holds = self.holds().select_related("contract").order_by("contract", "bill_month")
        rows = [(link(hold.contract), month_text(hold.bill_month)) for hold in holds[:PERIODS_SHOWN]]
        if self.record:
            return [
                Alert(self.record.message, "warning"),
                Table(_("hold"), [_("contract"), _("bill month")], rows),
            ]
        title = gettext("Periods to confirm: {count:,}").format(count=holds.count())
        return [Table(title, [_("contract"), _("bill month")], rows, note=_if_cut_short(rows))]

    def perform(self, form: Any) -> str:
        self.last = form.cleaned_data["last"]
        count = self.holds().count()
        super().perform(form)
        text = gettext("Periods confirmed as ours to bill: {count:,} ({reason})")
        return text.format(count=count, reason=form.cleaned_data["reason"])


class ConfirmPeriods(ConfirmPeriod):
    slug = "confirm_all"
    title = _("Confirm all early periods and issue")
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
        return record.reason in Hold.APPROVABLE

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


def _if_cut_short(rows: Sequence[object]) -> str:
    return gettext("At most {count} are shown.").format(count=len(rows)) if len(rows) == PERIODS_SHOWN else ""
