"""Usage by agreement: comparing the methods, recording the one agreed, and the record of them."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, cast, get_args

from django.contrib import admin, messages
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import Contract
from billing.invoicing.models import BillRun, Hold, Invoice
from billing.metering.estimates.workings import Method
from billing.metering.models import UsageAgreement
from billing.statements.wording.agreed import word_agreement, word_estimate
from billing.workflows import agreed_usage, tasks
from billing.workflows.bill_runs import runs
from billing.workflows.estimating import Estimator
from common import formats
from common.errors import Refusal
from common.months import add_months, format_month
from portal.staff.core.action_page import ActionPage
from portal.staff.core.base import ReadOnlyAdmin
from portal.staff.core.components import Alert, Facts, Panel, admin_url, facts_of, link, month_text, table_of
from portal.staff.core.filters import BillMonthFilter
from portal.staff.core.forms import styled
from portal.staff.metering.agreement_forms import AgreementForm, MonthForm, WithdrawalForm, choice_of

_NOT_ABOUT_USAGE = {
    Hold.Reason.FUEL_PRICES,
    Hold.Reason.INDEX,
    Hold.Reason.PLAN_UNIT,
    Hold.Reason.SPOT_PRICES,
    Hold.Reason.PLAN,
    Hold.Reason.CONTRACT,
}


@dataclass
class Option:
    """A row of the comparison. Without a `choice` it is unavailable, and `working` says why."""

    label: object
    working: str
    choice: str = ""
    kwh: str = ""
    total: str = ""
    unpriced: str = ""


class AgreeUsage(ActionPage):
    slug = "agree"
    title = _("Agree the usage")
    explanation = _(
        "For a period whose meter failed. Compare the methods, settle on one with the customer and record it."
    )
    permission = "metering.add_usageagreement"
    form_class = AgreementForm
    template_name = "admin/staff/agree_usage.html"
    agreement: UsageAgreement | None = None
    run: BillRun | None = None

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        if isinstance(record, Hold):
            return record.reason not in _NOT_ABOUT_USAGE
        return record.main_contract_id is None

    @property
    def contract(self) -> Contract:
        return self.record.contract if isinstance(self.record, Hold) else self.record

    @cached_property
    def month_form(self) -> MonthForm:
        form = MonthForm({"month": self.request.GET.get("month") or format_month(self._likely_month())})
        styled(form.fields["month"])
        return form

    @cached_property
    def estimator(self) -> Estimator | None:
        if self.month_form.is_valid():
            try:
                return Estimator(self.contract, self.month_form.cleaned_data["month"], timezone.localdate())
            except Refusal as refusal:
                self.month_form.add_error("month", str(refusal))
        return None

    def _likely_month(self) -> date:
        if isinstance(self.record, Hold):
            return self.record.bill_month
        held = self.contract.holds.order_by("bill_month").first()
        today = timezone.localdate()
        return (
            held.bill_month if held else add_months(today, -(today < self.contract.usual_reading_in(today)))
        )

    def get_form(self, form_class: Any = None) -> Any:
        return super().get_form(form_class) if self.estimator else None

    def get_form_kwargs(self) -> dict[str, Any]:
        comparing = "compare" in self.request.POST
        return super().get_form_kwargs() | {"estimator": self.estimator, "comparing": comparing}

    def get_initial(self) -> dict[str, Any]:
        metered = self.estimator.metered_kwh() if self.estimator else None
        return {} if metered is None else {"metered_kwh": formats.number(metered)}

    def get_success_url(self) -> str:
        if self.agreement and self.request.user.has_perm("metering.view_usageagreement"):
            return admin_url(self.agreement, "change", self.agreement.pk)
        # A hold's own page goes with the hold.
        if self.agreement and isinstance(self.record, Hold):
            return admin_url(Hold, "changelist")
        return super().get_success_url()

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        form = self.get_form()
        if form and form.is_valid() and "compare" not in request.POST:
            return self.form_valid(form)
        return self.form_invalid(form)

    def preview(self) -> list[Panel]:
        if not self.estimator:
            return []
        period, contract = self.estimator.period, self.contract
        month = period.bill_month
        panels: list[Panel] = [
            Alert(hold.message, "warning") for hold in contract.holds.filter(bill_month=month)
        ]
        if month in self.estimator.inputs.billed:
            text = _("This month is billed. An agreement is stored, but the invoice will need correcting.")
            panels.append(Alert(text, "warning"))
        rows = [
            *facts_of(contract, ["code", "customer"]),
            (_("Period billed"), formats.period(period.start, period.end)),
            (_("Days in the period"), self.estimator.days),
        ]
        earlier = table_of(
            _("usage agreements"),
            contract.usage_agreements.filter(bill_month=month).order_by("-pk"),
            ["agreed_on", "method", "kwh", "status"],
            figures=[2],
            note=_("A new agreement replaces the one in force."),
        )
        return [*panels, Facts(month_text(month), rows), *earlier]

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        context = super().get_context_data(**kwargs)
        if form := context["form"]:
            context["options"] = [_option(form, method) for method in get_args(Method)]
        return context

    def perform(self, form: Any) -> str:
        values, user = form.cleaned_data, cast(User, self.request.user)
        today, now = timezone.localdate(), timezone.now()
        agreement = agreed_usage.record_agreement(
            contract=self.contract,
            bill_month=form.estimator.period.bill_month,
            usage=form.usage(form.chosen(), values["agreed_on"]),
            agreed_by=values["agreed_by"],
            channel=values["channel"],
            note=values["note"],
            recorded_by=user.get_username(),
            today=today,
            now=now,
        )
        self.run = agreed_usage.plan_billing(agreement=agreement, started_by=user, today=today, now=now)
        self.agreement = agreement
        return gettext("Usage for {month} was agreed at {kwh:,} kWh.").format(
            month=month_text(agreement.bill_month), kwh=agreement.kwh
        )

    def form_valid(self, form: Any) -> HttpResponse:
        response = super().form_valid(form)
        # Only now is the run committed, so that a worker can find it.
        if self.run:
            list(tasks.start_run(self.run))
        if self.agreement:
            messages.add_message(self.request, *_outcome(self.agreement, self.run))
        return response


def _option(form: AgreementForm, method: Method) -> Option:
    label = UsageAgreement.Method(method).label
    try:
        estimate = form.estimate(method)
    except Refusal as refusal:
        return Option(label, str(refusal))
    option = Option(
        label, word_estimate(estimate), choice_of(estimate), formats.quantity(estimate.kwh, "kWh")
    )
    try:
        option.total = formats.yen(form.estimator.price(form.usage(estimate, timezone.localdate())).total)
    except Refusal as refusal:
        option.unpriced = str(refusal)
    return option


def _outcome(agreement: UsageAgreement, run: BillRun | None) -> tuple[int, str]:
    if invoice := agreed_usage.invoice_for(agreement):
        if agreed_usage.needs_correcting(invoice):
            return messages.WARNING, _correction_notice(invoice)
        return messages.SUCCESS, gettext("Invoice {number} bills the agreed usage.").format(
            number=invoice.number
        )
    if run and (hold := next(runs.holds_of(run), None)):
        return messages.WARNING, gettext("The bill is still on hold. {cause}").format(cause=hold.message)
    if run and run.chunks.filter(done=False).exists():
        return messages.INFO, gettext("The bill is being issued.")
    return messages.WARNING, gettext(
        "No bill was issued: the month is before the contract's first bill month."
    )


def _correction_notice(invoice: Invoice) -> str:
    text = gettext(
        "Invoice {number} needs correcting: the agreement on its usage changed after it was issued."
    )
    return text.format(number=invoice.number)


class WithdrawAgreement(ActionPage):
    slug = "withdraw"
    title = _("Withdraw the agreement")
    explanation = _("The meter data counts again. An invoice already issued stays as it is until corrected.")
    permission = "metering.change_usageagreement"
    form_class = WithdrawalForm

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        return record.status == UsageAgreement.Status.LIVE

    def perform(self, form: Any) -> str:
        agreed_usage.withdraw_agreement(
            agreement=self.record,
            reason=form.cleaned_data["reason"],
            withdrawn_by=self.request.user.get_username(),
            now=timezone.now(),
        )
        return gettext("The agreement has been withdrawn.")


@admin.register(UsageAgreement)
class UsageAgreementAdmin(ReadOnlyAdmin):
    action_pages = [WithdrawAgreement]
    list_display = ["contract", "bill_month", "method", "kwh", "agreed_on", "status"]
    list_filter = [BillMonthFilter, "status", "method"]
    list_select_related = ["contract"]
    search_fields = ["contract__code", "contract__customer__name", "contract__supply_point__number"]
    search_help_text = _("Contract ID, customer or supply point")
    facts = ["contract", "bill_month", "status", "agreed_by", "channel", "note", "recorded_by", "recorded_at"]

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        ended = [name for name in ("ended_by", "ended_at", "withdrawal_reason") if getattr(record, name)]
        rows = facts_of(record, [*self.facts, *ended])
        rows.append((_("Period billed"), formats.period(record.start, record.end)))
        panels: list[Panel] = []
        if invoice := agreed_usage.invoice_for(record):
            rows.append((_("invoice"), link(invoice, invoice.number)))
            if agreed_usage.needs_correcting(invoice):
                url = admin_url(invoice, "change", invoice.pk)
                panels.append(Alert(_correction_notice(invoice), "warning", url=url))
        return [
            *panels,
            Facts(_("usage agreement"), rows),
            Facts(_("Agreed usage"), word_agreement(record.usage)),
        ]
