"""The ledger, refunds of credit, and the payment files imported into it."""

from functools import partial
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import Customer
from billing.invoicing.models import Invoice
from billing.receivables import payments
from billing.receivables.ledger import credit_of, credit_sums, with_balances
from billing.receivables.models import LedgerEntry, PaymentImport, Remittance
from billing.uploads.models import Upload
from portal.staff.core.action_page import ActionPage
from portal.staff.core.base import ReadOnlyAdmin, may_view
from portal.staff.core.components import (
    Alert,
    Facts,
    Panel,
    admin_url,
    facts_of,
    figure,
    table_of,
)
from portal.staff.core.money_page import (
    CREDIT,
    NO_REASON_YET,
    amount_field,
    dry_run_panels,
    note_field,
    reason_field,
)
from portal.staff.uploads.sending import OffersUpload

NEWEST_FIRST = ["-day", "-pk"]
BALANCE = pgettext_lazy("ledger", "Balance (yen)")


class ReversalForm(forms.Form):
    reason = reason_field(_("Why it is reversed"))


class ReverseEntry(ActionPage):
    slug = "reverse"
    title = _("Reverse this entry")
    explanation = _("For an entry that was mistaken or bounced. It stays in the ledger beside its reversal.")
    permission = "receivables.change_ledgerentry"
    form_class = ReversalForm

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        # A transfer's payment is undone on the transfer's page, which puts the money back to wait.
        is_of_a_transfer = record.remittance_id and record.kind == LedgerEntry.Kind.PAYMENT
        return record.kind in LedgerEntry.REVERSED_BY and not (is_of_a_transfer or record.reversals.exists())

    def preview(self) -> list[Panel]:
        return [
            Facts(_("ledger entry"), facts_of(self.record, ["customer", "invoice", "kind", "day", "amount"])),
            *dry_run_panels(self.record.customer_id, partial(self._reverse, NO_REASON_YET)),
        ]

    def perform(self, form: Any) -> str:
        self._reverse(form.cleaned_data["reason"])
        return gettext("The entry was reversed.")

    def _reverse(self, reason: str) -> None:
        user = self.request.user.get_username()
        payments.reverse_entry(
            original=self.record, reason=reason, today=timezone.localdate(), recorded_by=user
        )


class RefundForm(forms.Form):
    amount = amount_field()
    refunded_on = forms.DateField(label=_("Date of the refund"), initial=timezone.localdate)
    note = note_field()


class Refund(ActionPage):
    slug = "refund"
    title = _("Record a refund")
    explanation = _("Records credit that you have paid back to the customer. It sends no money.")
    permission = "receivables.change_ledgerentry"
    form_class = RefundForm

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        return credit_of(record.pk) > 0

    def preview(self) -> list[Panel]:
        return [Facts(str(self.record), [(CREDIT, f"{credit_of(self.record.pk):,}")])]

    def perform(self, form: Any) -> str:
        entry = payments.refund(
            customer=self.record,
            today=timezone.localdate(),
            recorded_by=self.request.user.get_username(),
            **form.cleaned_data,
        )
        return gettext("A refund of {amount:,} yen was recorded.").format(amount=entry.amount)


@admin.register(LedgerEntry)
class LedgerEntryAdmin(ReadOnlyAdmin):
    list_display = ["day", "customer", "kind", "invoice", "amount", "balance"]
    ordering = NEWEST_FIRST
    list_filter = ["kind", "method"]
    list_select_related = ["customer", "invoice"]
    search_fields = ["invoice__number", "invoice__reference", "customer__code", "customer__name"]
    search_help_text = _("Invoice number or customer")
    facts = ["customer", "invoice", "kind", "day", "amount", "method", "note", "recorded_by"]
    action_pages = [ReverseEntry]

    def get_queryset(self, request: HttpRequest) -> QuerySet[LedgerEntry]:
        return with_balances(super().get_queryset(request).defer(*Invoice.JOINED_SNAPSHOT))

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        pair = LedgerEntry.objects.filter(Q(reverses=record) | Q(pk=record.reverses_id))
        title = _("The entry that it reverses") if record.reverses_id else _("Its reversal")
        names = ["day", "kind", "amount", "note", "recorded_by"]
        panels = [*super().panels(request, record), *table_of(title, pair, names, figures=[2])]
        if record.remittance_id:
            text = _("This came from an imported transfer. To undo it, open the transfer.")
            panels.insert(0, Alert(text, url=admin_url(Remittance, "change", record.remittance_id)))
        return panels

    @admin.display(description=BALANCE)
    def balance(self, entry: Any) -> str:
        return figure(f"{entry.balance:,}")


class CreditFilter(admin.SimpleListFilter):
    """Narrows the list of customers to those who have credit."""

    title = _("Where the account stands")
    parameter_name = "account"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [("credit", _("In credit"))] if may_view(request, LedgerEntry) else []

    def queryset(self, request: HttpRequest, queryset: QuerySet[Customer]) -> QuerySet[Customer]:
        return queryset.filter(pk__in=credit_sums().values("customer")) if self.value() else queryset


@admin.register(PaymentImport)
class PaymentImportAdmin(OffersUpload, ReadOnlyAdmin):
    upload_kind = Upload.Kind.PAYMENTS
    list_display = ["file_name", "layout", "payments", "yen", "failed_debits", "imported_at", "imported_by"]
    search_fields = ["file_name", "sha256"]
    facts = [*list_display, "already_recorded", "reversals", "sha256"]
