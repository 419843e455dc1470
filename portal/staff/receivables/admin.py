"""The list of receivables: what is still to pay on each invoice."""

from typing import Any

from django.contrib import admin
from django.db.models import Count, Q, QuerySet, Sum
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _

from billing.accounting.ageing import BUCKETS, in_bucket
from billing.invoicing.models import OneOffCharge
from billing.receivables.models import Debit, LedgerEntry, Receivable
from billing.receivables.status import PaymentStatus, is_overdue, overdue, with_payment_status
from portal.staff.core.base import may_view
from portal.staff.core.components import Facts, Panel, admin_url, anchor, figure, table_of
from portal.staff.core.progress_filter import ProgressFilter
from portal.staff.invoices.admin import PerInvoiceAdmin
from portal.staff.receivables.actions import (
    STATUS_BADGES,
    ApplyCredit,
    BillPostFinalCharges,
    CreditInterest,
    ExportOpenItems,
    RecordPayment,
    Remind,
    WriteOff,
    receivable_facts,
    status_badge,
)

INTEREST_TOO_HIGH = "interest"


class PaymentStatusFilter(admin.SimpleListFilter):
    title = _("status")
    parameter_name = "standing"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        states = (PaymentStatus.UNPAID, PaymentStatus.OVERDUE, PaymentStatus.PAID, PaymentStatus.WRITTEN_OFF)
        return [
            *((key, STATUS_BADGES[key][0]) for key in states),
            (INTEREST_TOO_HIGH, _("Interest billed too high")),
        ]

    def queryset(self, request: HttpRequest, queryset: Any) -> QuerySet[Receivable]:
        conditions: dict[str | None, Q] = {
            PaymentStatus.UNPAID: Q(outstanding__gt=0),
            PaymentStatus.OVERDUE: is_overdue(timezone.localdate()),
            PaymentStatus.PAID: Q(settled_on__isnull=False),
            PaymentStatus.WRITTEN_OFF: Q(written_off__gt=0),
            INTEREST_TOO_HIGH: Q(interest_difference__gt=0),
        }
        return queryset.filter(conditions.get(self.value(), Q()))


class AgeFilter(admin.SimpleListFilter):
    title = _("Unpaid invoices by age")
    parameter_name = "age"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return list(BUCKETS.items())

    def queryset(self, request: HttpRequest, queryset: Any) -> QuerySet[Receivable]:
        if (key := self.value() or "") not in BUCKETS:
            return queryset
        return queryset.filter(pk__in=in_bucket(key, timezone.localdate()).values("pk"))


@admin.register(Receivable)
class ReceivableAdmin(PerInvoiceAdmin):
    list_display = ["invoice", "customer", "due_on", "billed", "outstanding", "state"]
    list_filter = [PaymentStatusFilter, AgeFilter, ProgressFilter]
    action_pages = [
        RecordPayment,
        WriteOff,
        CreditInterest,
        ApplyCredit,
        Remind,
        BillPostFinalCharges,
        ExportOpenItems,
    ]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Receivable]:
        # Django ignores `list_select_related` on a query that already selects something.
        rows = super().get_queryset(request).select_related("invoice__customer")
        return with_payment_status(rows)

    def list_panels(self, request: HttpRequest) -> list[Panel]:
        owed = {
            "unpaid": Receivable.objects.unpaid(),
            "overdue": overdue(timezone.localdate()),
        }
        text = gettext("{yen:,} yen on {count:,} invoice(s)")
        rows = [
            (
                anchor(admin_url(Receivable, "changelist", standing=key), STATUS_BADGES[key][0]),
                text.format(**each.aggregate(count=Count("pk"), yen=Sum("outstanding", default=0))),
            )
            for key, each in owed.items()
        ]
        return [Facts(_("Outstanding in all"), rows)]

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        panels: list[Panel] = [receivable_facts(record)]
        if may_view(request, LedgerEntry):
            entries, names = record.invoice.ledger.order_by("pk"), ["day", "kind", "amount", "method", "note"]
            panels += table_of(pgettext_lazy("accounts", "ledger"), entries, names, figures=[2])
        charges = OneOffCharge.objects.filter(interest_on__in=record.invoice.with_those_replaced())
        panels += table_of(_("Late interest"), charges, ["label", "amount", "invoice"], figures=[1])
        if may_view(request, Debit):
            debits = record.invoice.debits.select_related("request").order_by("pk")
            names = ["customer_number", "request", "amount", "status", "result"]
            panels += table_of(_("direct debits"), debits, names, figures=[2])
        return panels

    @admin.display(description=_("amount billed (yen)"))
    def billed(self, receivable: Receivable) -> str:
        return figure(f"{receivable.invoice.amount_due:,}")

    @admin.display(description=_("status"))
    def state(self, receivable: Receivable) -> str:
        return status_badge(receivable)
