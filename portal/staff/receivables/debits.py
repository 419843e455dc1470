"""Direct debit: the consignor, requests to the bank, and each debit's result."""

from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import Count, F, Q, QuerySet, Sum
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.banks.accounts import JAPAN_POST
from billing.contracts.banks.names import bank_and_branch
from billing.invoicing.models import Invoice
from billing.receivables.debits import dates, mandates, requests
from billing.receivables.debits.failures import open_failures
from billing.receivables.models import Consignor, Debit, DebitRequest
from common.fields import MonthFormField
from common.formats import long_date, masked
from portal.staff.contracts.banks import AccountForm, account_alerts, account_rows, tell_account
from portal.staff.contracts.step_page import audit_of
from portal.staff.core.action_page import ActionPage
from portal.staff.core.base import SingletonAdmin, may_view
from portal.staff.core.components import (
    Alert,
    Facts,
    Panel,
    Table,
    admin_url,
    anchor,
    facts_of,
    figure,
    table_of,
)
from portal.staff.core.file_admin import FileAdmin
from portal.staff.invoices.admin import PerInvoiceAdmin
from portal.staff.receivables.actions import count_and_yen
from portal.staff.receivables.mandates import ReasonForm, ResumeMandate, suspension_alert

OVERTAKEN_SHOWN = 50


@admin.register(Consignor)
class ConsignorAdmin(SingletonAdmin):
    form = AccountForm
    parsers = requests.CONSIGNOR_PARSERS

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        return [*account_alerts(record), Facts(_("direct debit consignor"), account_rows(record))]

    def save_model(self, request: HttpRequest, obj: Consignor, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        tell_account(request, form)

    @admin.display(description=_("account number"))
    def masked_account_number(self, consignor: Consignor) -> str:
        return masked("account_number", consignor.account_number)

    def get_fields(self, request: HttpRequest, obj: Any = None) -> list[Any]:
        names = list(super().get_fields(request, obj))
        if obj is None or self.has_change_permission(request, obj):
            return names
        return ["masked_account_number" if name == "account_number" else name for name in names]


class RequestForm(forms.Form):
    bill_month = MonthFormField(label=_("bill month"), required=False, help_text=_("Blank for every month."))
    debit_on = forms.DateField(
        label=_("debit date"),
        required=False,
        help_text=_("Blank for the first due date that leaves the bank enough notice."),
    )


class MakeRequest(ActionPage):
    slug = "make"
    title = _("Make a debit request")
    explanation = _(
        "Asks for what is due by the debit date on contracts with bank details, "
        "unless an open request already does. Nobody is debited earlier than they were told."
    )
    permission = "receivables.add_debitrequest"
    per_record = False
    form_class = RequestForm
    made: DebitRequest | None = None

    def preview(self) -> list[Panel]:
        if not Consignor.objects.exists():
            text = _("Enter the direct debit consignor first.")
            return [Alert(text, "warning", url=admin_url(Consignor, "changelist"))]
        day = dates.usual_debit_date(today=timezone.localdate())
        rows = [
            *count_and_yen(dates.debitable(by=day), "outstanding"),
            (_("debit date"), long_date(day)),
        ]
        return [Facts(_("With both fields left blank"), rows), *map(Alert, dates.left_out(day))]

    def perform(self, form: Any) -> str:
        self.made = requests.request_debits(
            now=timezone.now(), made_by=self.request.user.get_username(), **form.cleaned_data
        )
        for sentence in dates.left_out(self.made.debit_on, form.cleaned_data["bill_month"]):
            messages.warning(self.request, sentence)
        return gettext("Recorded as debit request {request}, for {day}.").format(
            request=self.made, day=self.made.debit_on
        )

    def get_success_url(self) -> str:
        return admin_url(self.made, "change", self.made.pk) if self.made else super().get_success_url()


class WithdrawRequest(ActionPage):
    slug = "withdraw"
    title = _("Withdraw the request")
    explanation = _(
        "Its invoices can then go into a new request. This does not tell the bank: "
        "if the file has been sent, cancel it there first."
    )
    permission = "receivables.change_debitrequest"

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        return bool(record.awaiting)

    def perform(self, form: Any) -> str:
        return gettext("Debits withdrawn: {count:,}").format(
            count=requests.withdraw_request(request=self.record)
        )


@admin.register(DebitRequest)
class DebitRequestAdmin(FileAdmin):
    list_display = ["__str__", "debit_on", "asked_for", "awaited", "made_at", "made_by"]
    ordering = ["-pk"]
    action_pages = [MakeRequest, WithdrawRequest]
    content_type = "text/plain; charset=Shift_JIS"

    def get_queryset(self, request: HttpRequest) -> QuerySet[DebitRequest]:
        awaiting = Count("debits", filter=Q(debits__status=Debit.Status.AWAITING))
        yen = Sum("debits__amount", filter=~Q(debits__status=Debit.Status.PULLED), default=0)
        return super().get_queryset(request).annotate(yen=yen, awaiting=awaiting)

    def file(self, record: DebitRequest) -> tuple[str, bytes]:
        return f"debits-{record.debit_on:%Y%m%d}-{record.pk}.txt", requests.request_file(record)

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        facts = Facts(_("debit request"), facts_of(record, ["debit_on", "made_at", "made_by"]))
        sums = record.debits.values_list("status").annotate(Count("pk"), Sum("amount")).order_by("status")
        rows = []
        for status, count, yen in sums:
            label = Debit.Status(status).label
            url = admin_url(Debit, "changelist", request=record.pk, status__exact=status)
            rows.append([anchor(url, label) if may_view(request, Debit) else label, f"{count:,}", f"{yen:,}"])
        headings = [_("status"), _("Number of entries"), _("amount (yen)")]
        panels: list[Panel] = [facts, Table(_("direct debits"), headings, rows, figures=[1, 2])]
        if may_view(request, Debit):
            overtaken = record.debits.with_invoices().filter(
                status=Debit.Status.AWAITING, invoice__receivable__outstanding__lt=F("amount")
            )
            panels += table_of(
                _("Paid, corrected or voided since the request"),
                overtaken.order_by("pk")[:OVERTAKEN_SHOWN],
                ["customer_number", "invoice", "amount"],
                figures=[2],
                note=_("Open a debit to pull it from the request."),
            )
        return panels

    @admin.display(description=_("amount (yen)"))
    def asked_for(self, record: Any) -> str:
        return figure(f"{record.yen:,}")

    @admin.display(description=Debit.Status.AWAITING.label)
    def awaited(self, record: Any) -> str:
        return figure(f"{record.awaiting:,}")


class PullDebit(ActionPage):
    slug = "pull"
    title = _("Pull this debit from its request")
    explanation = _(
        "The request's file can then be downloaded without it. This does not tell the bank: if the file has "
        "been sent, stop the debit there too. What is still owed goes into the next request."
    )
    permission = "receivables.change_debitrequest"
    form_class = ReasonForm

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        return bool(record.status == Debit.Status.AWAITING)

    def preview(self) -> list[Panel]:
        rest = self.record.request.debits.exclude(status=Debit.Status.PULLED).exclude(pk=self.record.pk)
        return [
            *_warnings(self.record),
            Facts(_("direct debit"), _summary(self.record)),
            Facts(_("The request without it"), count_and_yen(rest, "amount")),
        ]

    def perform(self, form: Any) -> str:
        audit = audit_of(self.request, form.cleaned_data["reason"])
        requests.pull_debit(debit=self.record, act=audit)
        return gettext("The debit was pulled from request {request}: {reason}").format(
            request=self.record.request, reason=audit.reason
        )


def _summary(debit: Debit) -> list[tuple[object, object]]:
    return [
        *facts_of(debit, ["invoice"]),
        *facts_of(debit.invoice, ["customer", "contract"]),
        *facts_of(debit, ["request"]),
        *facts_of(debit.request, ["debit_on"]),
        *facts_of(debit, ["amount"]),
    ]


def _warnings(debit: Debit) -> list[Panel]:
    """What has become of an awaited debit's invoice since the request was made."""
    if debit.status != Debit.Status.AWAITING:
        return []
    invoice = debit.invoice.latest_version()
    owed = invoice.receivable.outstanding
    changes = []
    if invoice.status == Invoice.Status.CANCELLED:
        changes.append(gettext("The invoice has since been voided."))
    elif invoice != debit.invoice:
        changes.append(gettext("The invoice has since been corrected by {number}.").format(number=invoice))
    if owed < debit.amount:
        text = gettext("Only {owed:,} yen is still owed on the invoice, and this debit takes {amount:,}.")
        changes.append(text.format(owed=owed, amount=debit.amount))
    return [Alert(text, "warning") for text in changes]


def _outlook(debit: Debit) -> list[Panel]:
    """What happens next about a failed debit that is still to be dealt with."""
    today = timezone.localdate()
    if mandates.suspensions().filter(pk=debit.pk).exists():
        return [suspension_alert(debit)]
    if not open_failures(today).filter(pk=debit.pk).exists():
        return []
    if retry := dates.debitable().filter(pk=debit.invoice.latest_version().pk).first():
        return [
            Alert(gettext("It will be tried again on or after {day}.").format(day=long_date(retry.told_on)))
        ]
    return [Alert(_("It will not be tried again. The customer has to pay another way."), "danger")]


class FollowUpFilter(admin.SimpleListFilter):
    title = _("failed debits")
    parameter_name = "follow_up"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [("open", _("To follow up"))]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Debit]) -> QuerySet[Debit]:
        if self.value() == "open":
            return queryset.filter(pk__in=open_failures(timezone.localdate()))
        return queryset


@admin.register(Debit)
class DebitAdmin(PerInvoiceAdmin):
    list_display = ["invoice", "customer", "request", "amount", "status", "result"]
    list_filter = [FollowUpFilter, "status", "result"]
    list_select_related = ["invoice__customer", "request"]
    search_fields = [*PerInvoiceAdmin.search_fields, "customer_number"]
    action_pages = [PullDebit, ResumeMandate]

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        bank, branch = bank_and_branch(record.bank_code, record.branch_code)
        rows = [
            *_summary(record),
            *facts_of(record, ["status", "result", "answered_by"]),
            *facts_of(record, ["resumed_on"] if record.resumed_on else []),
            *facts_of(record, ["customer_number", "new_code"]),
            (_("Bank"), bank),
            # For Japan Post it may be part of the 記号, which names no branch.
            (_("Branch"), record.branch_code if record.bank_code == JAPAN_POST else branch),
            *facts_of(record, ["account_holder"]),
            (_("account number"), masked("account_number", record.account_number)),
        ]
        return [*_warnings(record), *_outlook(record), Facts(_("direct debit"), rows)]
