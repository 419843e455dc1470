"""The action pages of a receivable, and of the list of them."""

from functools import partial
from typing import Any

from django import forms
from django.db.models import Count, QuerySet, Sum
from django.http import HttpResponse
from django.utils import timezone
from django.utils.translation import gettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _

from billing.invoicing.models import OneOffCharge
from billing.receivables import payments, reminders
from billing.receivables.ledger import credit_of
from billing.receivables.models import LedgerEntry, Receivable
from billing.receivables.open_items import open_items
from billing.receivables.status import PaymentStatus, payment_summary
from billing.workflows import post_final
from common.spreadsheets import CONTENT_TYPE, spreadsheet_csv
from portal.staff.core.action_page import ActionPage
from portal.staff.core.components import Facts, Panel, Tone, badge, facts_of, table_of
from portal.staff.core.money_page import (
    CREDIT,
    NO_REASON_YET,
    amount_field,
    debit_warnings,
    dry_run_panels,
    note_field,
    reason_field,
)
from portal.web.responses import attachment

CHARGES_SHOWN = 50
STATUS_BADGES: dict[str, tuple[Any, Tone]] = {
    PaymentStatus.UNPAID: (pgettext_lazy("receivable", "Unpaid"), "warning"),
    PaymentStatus.PART_PAID: (pgettext_lazy("payment state", "Partly paid"), "warning"),
    PaymentStatus.DEBIT: (pgettext_lazy("payment state", "To be debited"), "info"),
    PaymentStatus.DEBIT_FAILED: (pgettext_lazy("payment state", "Could not be debited"), "danger"),
    PaymentStatus.PAID_AT_SHOP: (pgettext_lazy("payment state", "Paid at a shop, being confirmed"), "info"),
    PaymentStatus.OVERDUE: (pgettext_lazy("receivable", "Overdue"), "danger"),
    PaymentStatus.PAID: (pgettext_lazy("receivable", "Paid"), "success"),
    PaymentStatus.NOTHING_DUE: (pgettext_lazy("payment state", "Nothing to pay"), "success"),
    PaymentStatus.WRITTEN_OFF: (pgettext_lazy("receivable", "Written off"), "info"),
}


def status_badge(receivable: Receivable) -> str:
    """The payment status of a receivable from `with_payment_status`, as a badge."""
    if found := payment_summary(receivable, timezone.localdate()):
        return badge(*STATUS_BADGES[found.state])
    return badge(receivable.invoice.get_status_display(), "info")


def receivable_facts(receivable: Receivable) -> Facts:
    rows = [
        *facts_of(receivable, ["invoice"]),
        *facts_of(receivable.invoice, ["customer", "amount_due"]),
        (_("status"), status_badge(receivable)),
        *facts_of(receivable, ["outstanding", "due_on", "settled_on", "reminded_on"]),
        *facts_of(
            receivable,
            [name for name in ("written_off", "interest_difference") if getattr(receivable, name) > 0],
        ),
        (CREDIT, f"{credit_of(receivable.invoice.customer_id):,}"),
    ]
    return Facts(_("receivable"), rows)


class _ReceivablePage(ActionPage):
    def preview(self) -> list[Panel]:
        return [receivable_facts(self.record)]


class PaymentForm(forms.Form):
    amount = amount_field()
    paid_on = forms.DateField(label=_("Date of payment"), initial=timezone.localdate)
    method = forms.ChoiceField(
        label=_("payment method"),
        choices=LedgerEntry.Method.choices,
        initial=LedgerEntry.Method.BANK_TRANSFER,
    )
    note = note_field()


class RecordPayment(_ReceivablePage):
    slug = "pay"
    title = _("Record a payment")
    explanation = _(
        "Any excess settles the customer's other open invoices, oldest first, and then becomes credit."
    )
    permission = "receivables.add_ledgerentry"
    form_class = PaymentForm

    def get_initial(self) -> dict[str, Any]:
        return {"amount": self.record.outstanding or None}

    def perform(self, form: Any) -> str:
        payments.record_payment(
            invoice=self.record.invoice,
            today=timezone.localdate(),
            recorded_by=self.request.user.get_username(),
            **form.cleaned_data,
        )
        return gettext("A payment of {amount:,} yen was recorded.").format(amount=form.cleaned_data["amount"])


class WriteOffForm(forms.Form):
    shown = forms.IntegerField(widget=forms.HiddenInput, required=False)
    kind = forms.ChoiceField(
        label=pgettext_lazy("ledger", "kind"),
        choices=[(kind.value, kind.label) for kind in LedgerEntry.WRITE_OFFS],
        help_text=_("A bank fee counts as paid, so points are granted. Bad debt does not."),
    )
    reason = reason_field()


class WriteOff(_ReceivablePage):
    slug = "write_off"
    title = _("Write off what is open")
    explanation = _(
        "It is no longer debited or chased, and no mail goes. Money that still comes is a recovery."
    )
    permission = "receivables.change_ledgerentry"
    form_class = WriteOffForm

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        return bool(record.outstanding)

    def get_initial(self) -> dict[str, Any]:
        return {"shown": self.record.outstanding, "kind": payments.usual_write_off(self.record)}

    def form_invalid(self, form: Any) -> HttpResponse:
        # The page comes back with the amount as it is now, which is what a second try confirms.
        form.data = form.data.dict() | {"shown": self.record.outstanding}
        return super().form_invalid(form)

    def preview(self) -> list[Panel]:
        trial = dry_run_panels(
            self.record.invoice.customer_id, partial(self._write_off, reason=NO_REASON_YET)
        )
        return [*debit_warnings(self.record), *super().preview(), *trial]

    def perform(self, form: Any) -> str:
        return gettext("{amount:,} yen was written off.").format(
            amount=-self._write_off(**form.cleaned_data).amount
        )

    def _write_off(self, **details: Any) -> LedgerEntry:
        user = self.request.user.get_username()
        return payments.write_off(
            invoice=self.record.invoice, today=timezone.localdate(), recorded_by=user, **details
        )


class CreditInterest(_ReceivablePage):
    slug = "credit_interest"
    title = _("Credit the interest billed too high")
    explanation = _("The difference comes off the contract's next invoice.")
    permission = "receivables.change_ledgerentry"

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        return bool(record.interest_difference > 0)

    def perform(self, form: Any) -> str:
        amount = payments.credit_excess_interest(receivable=self.record, today=timezone.localdate())
        return gettext("{amount:,} yen is waiting to be billed.").format(amount=-amount)


class ApplyCredit(_ReceivablePage):
    """Settles an account by hand. Credit is applied by itself, so this shows only on a faulty ledger."""

    slug = "apply_credit"
    title = _("Pay from the customer's credit")
    permission = "receivables.add_ledgerentry"

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        return record.outstanding > 0 and credit_of(record.invoice.customer_id) > 0

    def perform(self, form: Any) -> str:
        used = payments.apply_credit(customer_id=self.record.invoice.customer_id, today=timezone.localdate())
        return gettext("{amount:,} yen of credit was applied.").format(amount=used)


class Remind(_ReceivablePage):
    slug = "remind"
    title = _("Send a reminder")
    explanation = _(
        "Tells the customer the amount outstanding and how to pay it. A paper letter waits to be printed."
    )
    permission = "receivables.change_receivable"

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        return reminders.remindable(timezone.localdate()).filter(pk=record.pk).exists()

    def perform(self, form: Any) -> str:
        reminders.send_reminder(receivable=self.record, now=timezone.now())
        return gettext("The reminder is in the outbox.")


class BillPostFinalCharges(ActionPage):
    slug = "bill_leftovers"
    title = _("Bill charges after final bills")
    explanation = _(
        "Late interest and other one-off charges of contracts that have had their final bill "
        "get an invoice of their own. The daily run does this too."
    )
    permission = "invoicing.add_invoice"
    per_record = False

    def preview(self) -> list[Panel]:
        charges = OneOffCharge.objects.filter(
            invoice=None, contract__in=post_final.contracts_with_post_final_charges()
        )
        first = charges.select_related("contract")[:CHARGES_SHOWN]
        return [
            Facts(_("one-off charges and credits"), count_and_yen(charges, "amount")),
            *table_of(_("First to be billed"), first, ["label", "contract", "amount"], figures=[2]),
        ]

    def perform(self, form: Any) -> str:
        invoices = post_final.bill_all_at_once(today=timezone.localdate())
        return gettext("Invoices of one-off charges issued: {count:,}").format(count=len(invoices))


class ExportForm(forms.Form):
    as_of = forms.DateField(label=_("At the end of"), initial=timezone.localdate)


class ExportOpenItems(ActionPage):
    slug = "export"
    title = _("Export what is open as CSV")
    explanation = _("A row for each open invoice, and one with a negative amount for each customer's credit.")
    permission = "receivables.view_receivable"
    per_record = False
    form_class = ExportForm

    def form_valid(self, form: Any) -> HttpResponse:
        day = form.cleaned_data["as_of"]
        headings = [
            _("customer ID"),
            _("invoice number"),
            _("due date"),
            _("still to pay (yen)"),
            _("Days overdue"),
        ]
        content = "".join(spreadsheet_csv(headings, open_items(day))).encode()
        return attachment(f"receivables-{day}.csv", content, CONTENT_TYPE)


def count_and_yen(records: QuerySet[Any], field: str) -> list[tuple[object, object]]:
    """Rows for a `Facts` panel: how many records there are, and the sum of one field."""
    sums = records.aggregate(count=Count("pk"), yen=Sum(field, default=0))
    return [(_("Number of entries"), f"{sums['count']:,}"), (_("amount (yen)"), f"{sums['yen']:,}")]
