"""Statements on their way, and the outbox."""

from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing.models import Invoice
from billing.statements.delivery import Delivery
from billing.statements.mail.outbox import retry_mail
from billing.statements.models import Mail, Statement
from billing.statements.tasks import start_delivery
from billing.workflows.unsent_statements import withdraw_paid_statements
from common.background import in_background
from common.errors import Refusal
from common.fields import MonthFormField
from portal.staff.core.action_page import ActionPage
from portal.staff.core.base import ReadOnlyAdmin, may_view
from portal.staff.core.components import Button, Panel, Table, admin_url, field_label, table_of
from portal.staff.core.progress_filter import ProgressFilter
from portal.staff.invoices.admin import PerInvoiceAdmin
from portal.staff.invoices.panels import delivery_badge, mail_badge, pdf_panels

MAILS_PREVIEWED = 20


def _pdf_buttons(request: HttpRequest, record: Mail | Statement | None) -> list[Button]:
    if record and record.invoice_id and may_view(request, Invoice):
        return [Button(_("Open the PDF"), admin_url(Invoice, "pdf", record.invoice_id))]
    return []


class StageFilter(admin.SimpleListFilter):
    title = _("status")
    parameter_name = "stage"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [
            ("unreleased", _("Not released")),
            ("waiting", _("Waiting for its PDF")),
            ("failed", _("The PDF failed")),
            ("paper", Mail.Status.PAPER.label),
            ("withdrawn", Mail.Status.WITHDRAWN.label),
        ]

    def queryset(self, request: HttpRequest, queryset: Any) -> QuerySet[Statement]:
        stages = {
            "unreleased": queryset.waiting().filter(released=False),
            "waiting": queryset.waiting().filter(released=True, error=""),
            "failed": queryset.in_trouble(),
            "paper": queryset.filter(mail__status=Mail.Status.PAPER),
            "withdrawn": queryset.filter(Q(withdrawn=True) | Q(mail__status=Mail.Status.WITHDRAWN)),
        }
        return stages.get(self.value() or "", queryset)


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


class WithdrawPaidForm(forms.Form):
    through = MonthFormField(label=_("Up to the bill month"))


class WithdrawPaidStatements(ActionPage):
    slug = "withdraw-paid"
    title = _("Do not send paid statements")
    explanation = _(
        "For statements that were not released and have been paid meanwhile. They will never be mailed or"
        " printed, but customers still find them in the portal. Unpaid ones stay waiting."
    )
    permission = "statements.change_statement"
    per_record = False
    form_class = WithdrawPaidForm

    def perform(self, form: Any) -> str:
        if not (count := withdraw_paid_statements(through=form.cleaned_data["through"])):
            raise Refusal("No statement of a paid invoice is waiting to be released.")
        return gettext("Statements that will not be sent: {count:,}").format(count=count)


@admin.register(Statement)
class StatementAdmin(PerInvoiceAdmin):
    action_pages = [ReleaseStatements, WithdrawPaidStatements]
    list_display = ["invoice", "customer", "state", "error"]
    list_filter = [StageFilter, ProgressFilter]
    list_select_related = ["invoice__customer", "mail"]
    facts = ["invoice", "released", "withdrawn", "mail", "attempts", "next_attempt_at", "error"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Statement]:
        return super().get_queryset(request).defer("mail__text", "mail__html")

    @admin.display(description=_("status"))
    def state(self, statement: Statement) -> str:
        return delivery_badge(statement)

    def buttons(self, request: HttpRequest, record: Any) -> list[Button]:
        return [*_pdf_buttons(request, record), *super().buttons(request, record)]

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        return [*super().panels(request, record), *pdf_panels(record.invoice)]


class RetryMail(ActionPage):
    slug = "retry"
    title = _("Send again")
    explanation = _("Mail goes to the address that the customer has now. Correct a wrong one first.")
    permission = "statements.change_mail"

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        return record is None or Mail.objects.in_trouble().filter(pk=record.pk).exists()

    def mails(self) -> Any:
        return Mail.objects.filter(pk=self.record.pk) if self.record else Mail.objects.all()

    def preview(self) -> list[Panel]:
        mails = self.mails().in_trouble().select_related("customer").order_by("-pk")
        title = gettext("Mail to send again: {count:,}").format(count=mails.count())
        return table_of(title, mails[:MAILS_PREVIEWED], ["subject", "customer", "recipient", "error"])

    def perform(self, form: Any) -> str:
        if count := retry_mail(mails=self.mails(), now=timezone.now()):
            return gettext("Mail queued again: {count:,}").format(count=count)
        raise Refusal("No mail has failed.")


class RetryAllMail(RetryMail):
    slug = "retry_all"
    title = _("Send all failed mail again")
    per_record = False


@admin.register(Mail)
class MailAdmin(ReadOnlyAdmin):
    action_pages = [RetryMail, RetryAllMail]
    list_display = ["subject", "customer", "state", "attempted_at", "error"]
    list_filter = ["status"]
    list_select_related = ["customer"]
    search_fields = ["invoice__number", "customer__code", "customer__name", "recipient"]
    search_help_text = _("Invoice number or customer")
    facts = [
        "subject",
        "status",
        "customer",
        "recipient",
        "invoice",
        "queued_at",
        "attempted_at",
        "attempts",
        "next_attempt_at",
        "error",
        "message_id",
    ]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Mail]:
        return super().get_queryset(request).defer("text", "html", "paper_text")

    @admin.display(description=_("status"), ordering="status")
    def state(self, mail: Mail) -> str:
        return mail_badge(mail)

    def buttons(self, request: HttpRequest, record: Any) -> list[Button]:
        return [*_pdf_buttons(request, record), *super().buttons(request, record)]

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        on_paper = record.status in (Mail.Status.PAPER, Mail.Status.PRINTED)
        text = (on_paper and record.paper_text) or record.text
        printings = record.printings.filter(position__gt=0).select_related("batch").order_by("pk")
        return [
            *super().panels(request, record),
            *table_of(_("Printing"), printings, ["batch", "position", "addressed_to", "put_back_at"]),
            Table(record.subject, [field_label(Mail, "text")], [[text]]),
        ]
