"""What is still to pay on each invoice, and what staff do about it."""

from typing import Any
from uuid import uuid4

from django import forms
from django.contrib import admin
from django.db import transaction
from django.db.models import Count, QuerySet, Sum
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _

from billing.invoicing import leftovers
from billing.invoicing.models import OneOffCharge
from billing.receivables import payments, reminders
from billing.receivables.ledger import credit_of
from billing.receivables.models import Debit, LedgerEntry, Receivable
from billing.statements.tasks import deliver_waiting
from common.errors import Refusal
from portal.staff.action_page import ActionPage
from portal.staff.base import ReadOnlyAdmin, may_view
from portal.staff.components import Facts, Panel, Tone, admin_url, anchor, badge, facts_of, figure, table_of
from portal.staff.invoices import FROZEN_DOCUMENTS
from portal.staff.ledger import CREDIT, amount_field, note_field

CHARGES_SHOWN = 50
STANDINGS: dict[str, tuple[Any, Tone]] = {
    "unpaid": (pgettext_lazy("receivable", "Unpaid"), "warning"),
    "overdue": (pgettext_lazy("receivable", "Overdue"), "danger"),
    "paid": (pgettext_lazy("receivable", "Paid"), "success"),
}


class StandingFilter(admin.SimpleListFilter):
    title = _("status")
    parameter_name = "standing"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [(key, label) for key, (label, _tone) in STANDINGS.items()]

    def queryset(self, request: HttpRequest, queryset: Any) -> QuerySet[Receivable]:
        return {
            "unpaid": queryset.unpaid(),
            "overdue": queryset.overdue(timezone.localdate()),
            "paid": queryset.exclude(settled_on=None),
        }.get(self.value() or "", queryset)


def _standing(receivable: Receivable) -> str:
    if receivable.outstanding:
        return badge(*STANDINGS["overdue" if receivable.due_on < timezone.localdate() else "unpaid"])
    if receivable.settled_on:
        return badge(*STANDINGS["paid"])
    return badge(receivable.invoice.get_status_display(), "info")


def _facts(receivable: Receivable) -> Facts:
    rows = [
        *facts_of(receivable, ["invoice"]),
        *facts_of(receivable.invoice, ["customer", "amount_due"]),
        (_("status"), _standing(receivable)),
        *facts_of(receivable, ["outstanding", "due_on", "settled_on", "reminded_on"]),
        (CREDIT, f"{credit_of(receivable.invoice.customer_id):,}"),
    ]
    return Facts(_("receivable"), rows)


class _ReceivablePage(ActionPage):
    def preview(self) -> list[Panel]:
        return [_facts(self.record)]


class PaymentForm(forms.Form):
    amount = amount_field()
    paid_on = forms.DateField(label=_("Date of payment"), initial=timezone.localdate)
    method = forms.ChoiceField(
        label=_("payment method"),
        choices=LedgerEntry.Method.choices,
        initial=LedgerEntry.Method.BANK_TRANSFER,
    )
    note = note_field()
    # Makes a form that is sent twice one payment.
    reference = forms.UUIDField(widget=forms.HiddenInput, initial=uuid4, label="")


class RecordPayment(_ReceivablePage):
    slug = "pay"
    title = _("Record a payment")
    explanation = _("Whatever is paid beyond the amount outstanding becomes the customer's credit.")
    permission = "receivables.add_ledgerentry"
    form_class = PaymentForm

    def get_initial(self) -> dict[str, Any]:
        return {"amount": self.record.outstanding or None}

    def perform(self, form: Any) -> str:
        details = form.cleaned_data | {"reference": f"form:{form.cleaned_data['reference']}"}
        entry = payments.record_payment(
            invoice=self.record.invoice,
            today=timezone.localdate(),
            recorded_by=self.request.user.get_username(),
            **details,
        )
        if entry is None:
            raise Refusal("This form has already been recorded. For another payment, open it afresh.")
        return gettext("A payment of {amount:,} yen was recorded.").format(amount=-entry.amount)


class ApplyCredit(_ReceivablePage):
    slug = "apply_credit"
    title = _("Pay from the customer's credit")
    permission = "receivables.add_ledgerentry"

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        return record.outstanding > 0 and credit_of(record.invoice.customer_id) > 0

    def perform(self, form: Any) -> str:
        amount = payments.apply_credit(
            invoice=self.record.invoice,
            today=timezone.localdate(),
            recorded_by=self.request.user.get_username(),
        )
        return gettext("{amount:,} yen of credit was applied.").format(amount=amount)


class Remind(_ReceivablePage):
    slug = "remind"
    title = _("Send a reminder")
    explanation = _("Mails the customer the amount outstanding and how to pay it.")
    permission = "receivables.change_receivable"

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        return reminders.remindable(timezone.localdate()).filter(pk=record.pk).exists()

    def perform(self, form: Any) -> str:
        reminders.send_reminder(receivable=self.record, now=timezone.now())
        return gettext("The reminder is in the outbox.")


class BillLeftovers(ActionPage):
    slug = "bill_leftovers"
    title = _("Bill charges after final bills")
    explanation = _(
        "Late interest and other one-off charges of contracts that have had their final bill "
        "get an invoice of their own. The daily run does this too."
    )
    permission = "invoicing.add_invoice"
    per_record = False

    def preview(self) -> list[Panel]:
        charges = OneOffCharge.objects.filter(invoice=None, contract__in=leftovers.contracts_with_leftovers())
        first = charges.select_related("contract")[:CHARGES_SHOWN]
        return [
            Facts(_("one-off charges and credits"), count_and_yen(charges, "amount")),
            *table_of(_("First to be billed"), first, ["label", "contract", "amount"], figures=[2]),
        ]

    def perform(self, form: Any) -> str:
        invoices = leftovers.bill_leftovers(today=timezone.localdate())
        if not invoices:
            raise Refusal("No ended contract has charges waiting.")
        transaction.on_commit(lambda: deliver_waiting.delay(), robust=True)
        return gettext("Invoices of one-off charges issued: {count:,}").format(count=len(invoices))


def count_and_yen(records: QuerySet[Any], field: str) -> list[tuple[object, object]]:
    sums = records.aggregate(count=Count("pk"), yen=Sum(field, default=0))
    return [(_("Number of entries"), f"{sums['count']:,}"), (_("amount (yen)"), f"{sums['yen']:,}")]


@admin.register(Receivable)
class ReceivableAdmin(ReadOnlyAdmin):
    list_display = ["invoice", "customer", "due_on", "billed", "outstanding", "standing"]
    list_filter = [StandingFilter]
    list_select_related = ["invoice__customer"]
    search_fields = ["invoice__number", "invoice__customer__code", "invoice__customer__name"]
    search_help_text = _("Invoice number or customer")
    action_pages = [RecordPayment, ApplyCredit, Remind, BillLeftovers]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Receivable]:
        return super().get_queryset(request).defer(*FROZEN_DOCUMENTS)

    def list_panels(self, request: HttpRequest) -> list[Panel]:
        owed = {
            "unpaid": Receivable.objects.unpaid(),
            "overdue": Receivable.objects.overdue(timezone.localdate()),
        }
        text = gettext("{yen:,} yen on {count:,} invoice(s)")
        rows = [
            (
                anchor(admin_url(Receivable, "changelist", standing=key), STANDINGS[key][0]),
                text.format(**each.aggregate(count=Count("pk"), yen=Sum("outstanding", default=0))),
            )
            for key, each in owed.items()
        ]
        return [Facts(_("Outstanding in all"), rows)]

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        panels: list[Panel] = [_facts(record)]
        if may_view(request, LedgerEntry):
            entries, names = record.invoice.ledger.order_by("pk"), ["day", "kind", "amount", "method", "note"]
            panels += table_of(pgettext_lazy("accounts", "ledger"), entries, names, figures=[2])
        if may_view(request, Debit):
            debits = record.invoice.debits.select_related("request").order_by("pk")
            names = ["customer_number", "request", "amount", "status", "result"]
            panels += table_of(_("direct debits"), debits, names, figures=[2])
        return panels

    @admin.display(description=_("customer"))
    def customer(self, receivable: Receivable) -> str:
        return str(receivable.invoice.customer)

    @admin.display(description=_("amount billed (yen)"))
    def billed(self, receivable: Receivable) -> str:
        return figure(f"{receivable.invoice.amount_due:,}")

    @admin.display(description=_("status"))
    def standing(self, receivable: Receivable) -> str:
        return _standing(receivable)
