"""Voiding an invoice, and reopening its period."""

from functools import partial
from typing import Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import Contract
from billing.invoicing.models import Hold, Invoice
from billing.statements.models import Mail, Statement
from billing.statements.tasks import start_delivery
from billing.workflows.voids import reopen_period, void_invoice
from common.background import in_background
from portal.staff.contracts.step_page import audit_of, pick_one
from portal.staff.core.action_page import ActionPage
from portal.staff.core.components import Facts, Panel, facts_of, month_text, table_of
from portal.staff.core.money_page import NO_REASON_YET, debit_warnings, dry_run_panels, reason_field


class VoidForm(forms.Form):
    reason = reason_field(help_text=_("The customer sees it on the cancellation and in the mail."))


class VoidInvoice(ActionPage):
    slug = "void"
    title = _("Void this invoice")
    explanation = _(
        "It is cancelled by a numbered document, and nothing replaces it. What was paid on it goes to other "
        "open invoices or becomes credit. The period stays unbilled, unless you reopen it from the contract."
    )
    permission = "invoicing.change_invoice"
    form_class = VoidForm

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        if self.record.is_opening:
            vars(self)["explanation"] = _(
                "The balance and its points are taken out, and no mail goes. What was paid on it goes to "
                "other open invoices or becomes credit. You can then import the row again with the right "
                "figures."
            )
        return super().get_context_data(**kwargs)

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        return bool(record.status == Invoice.Status.ISSUED)

    def preview(self) -> list[Panel]:
        invoice, is_period = self.record, self.record.kind == Invoice.Kind.PERIOD
        fate = _("These go on the next invoice instead") if is_period else _("These are dropped with it")
        void = partial(void_invoice, invoice=invoice, act=audit_of(self.request, NO_REASON_YET))
        return [
            *debit_warnings(invoice.receivable),
            Facts(
                _("invoice"),
                facts_of(invoice, ["number", "customer", "contract", "bill_month", "amount_due"]),
            ),
            *table_of(fate, invoice.one_offs.all(), ["label", "amount"], figures=[1]),
            *dry_run_panels(invoice.customer_id, void),
        ]

    def perform(self, form: Any) -> str:
        cancellation = void_invoice(
            invoice=self.record, act=audit_of(self.request, form.cleaned_data["reason"])
        )
        statements = Statement.objects.filter(invoice=cancellation)
        in_background(lambda: start_delivery(statements, Mail.objects.none()))
        return gettext("{old} was voided by {cancellation}.").format(
            old=self.record, cancellation=cancellation
        )


class ReopenPeriod(ActionPage):
    """Bills a voided period again. Its button is on the contract's page."""

    slug = "reopen"
    title = _("Reopen a voided period")
    explanation = _("The period is billed again from today's records, and the invoice is mailed.")
    permission = "invoicing.change_invoice"

    @classmethod
    def applies_to(cls, record: Contract) -> bool:
        return record.voided_periods.exists()

    def get_form_class(self) -> type[forms.BaseForm]:
        periods = self.record.voided_periods.select_related("invoice").order_by("bill_month")
        options = [(each, f"{month_text(each.bill_month)} ({each.invoice})") for each in periods]
        reason = reason_field(help_text=_("Kept in the history."))
        return type(
            "ReopenForm", (forms.Form,), {"voided": pick_one(_("bill month"), options), "reason": reason}
        )

    def preview(self) -> list[Panel]:
        voided = Invoice.objects.filter(pk__in=self.record.voided_periods.values("invoice")).order_by(
            "bill_month"
        )
        return table_of(
            _("Voided invoices"), voided, ["number", "bill_month", "kwh", "amount_due"], figures=[2, 3]
        )

    def perform(self, form: Any) -> str:
        audit = audit_of(self.request, form.cleaned_data["reason"])
        outcome = reopen_period(voided=form.cleaned_data["voided"], act=audit)
        if isinstance(outcome, Invoice):
            text = gettext("Invoice {number} was issued, for {amount:,} yen.")
            return text.format(number=outcome, amount=outcome.amount_due)
        if isinstance(outcome, Hold):
            return gettext("The period is reopened, and its bill is on hold: {cause}").format(
                cause=outcome.message
            )
        return gettext("The period is reopened, but the contract has nothing to bill in that month.")
