"""The work list of customers in arrears."""

from typing import Any

from django.contrib import admin
from django.db.models import F, Q, QuerySet
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from billing.arrears.models import Debtor, Kind
from billing.arrears.work_list import Pause, is_for_staff, with_state, work_list
from billing.receivables.models import Receivable
from billing.receivables.status import is_overdue
from portal.staff.arrears import pages, state
from portal.staff.arrears.bulk import SendFinalNotices
from portal.staff.core.base import ReadOnlyAdmin
from portal.staff.core.components import Alert, Button, Panel, admin_url, figure


class DueFilter(admin.SimpleListFilter):
    title = _("status")
    parameter_name = "due"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [
            ("staff", _("Waiting for staff")),
            ("later", _("Not due yet")),
            ("held", _("Waiting for a payment or a letter")),
            ("promised", _("Promised to pay")),
            ("broken", _("Promise broken")),
        ]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        today = timezone.localdate()
        conditions: dict[str | None, Q] = {
            "staff": is_for_staff(today),
            "later": Q(next_on__gt=today),
            "held": Q(next_on__isnull=True),
            "promised": Q(promised_on__gte=today),
            "broken": Q(promised_on__lt=today),
        }
        return queryset.filter(conditions.get(self.value(), Q()))


class NextStepFilter(admin.SimpleListFilter):
    title = state.NEXT_STEP
    parameter_name = "next"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [(kind.value, kind.label) for kind in Kind if kind != Kind.PROMISE]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        return queryset.filter(next_step=self.value()) if self.value() in Kind.values else queryset


@admin.register(Debtor)
class DebtorAdmin(ReadOnlyAdmin):
    list_display = ["customer", "overdue_yen", "days", "contact", "step_reached", "step_to_come", "from_day"]
    list_filter = [DueFilter, NextStepFilter]
    search_fields = ["code", "name", "name_kana", "phone"]
    action_pages = [
        pages.Remind,
        pages.SendFinalNotice,
        pages.SendTerminationNotice,
        pages.Terminate,
        pages.WriteOffArrears,
        pages.RecordPromise,
        pages.WithdrawPromise,
        pages.WithdrawNotice,
        SendFinalNotices,
    ]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        return work_list(timezone.localdate()).order_by(F("next_on").asc(nulls_last=True), "pk")

    def get_object(self, request: HttpRequest, object_id: Any, from_field: Any = None) -> Any:
        """Any customer, so that the page and its history outlast the debt."""
        try:
            return with_state(Debtor.objects.filter(pk=object_id), timezone.localdate()).first()
        except ValueError:
            return None

    def buttons(self, request: HttpRequest, record: Any) -> list[Button]:
        # The pages themselves open at any time, to say why a step that was offered no longer is.
        per_record: list[Any] = [page for page in self.action_pages if page.per_record] if record else []
        hidden = {admin_url(Debtor, p.slug, record.pk) for p in per_record if not p.is_offered(record)}
        return [button for button in super().buttons(request, record) if button.url not in hidden]

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        if not record.owed:
            return [Alert(_("Nothing is overdue."), "success"), *state.history_table(record)]
        today = timezone.localdate()
        unpaid = Receivable.objects.unpaid().select_related("invoice").order_by("due_on", "pk")
        past_due = unpaid.filter(invoice__customer=record.pk, due_on__lt=today)
        return [
            *state.renewal_warning(record),
            state.state_facts(record),
            *state.debts_table(list(past_due.filter(is_overdue(today)))),
            *state.debts_table(list(past_due.exclude(is_overdue(today))), Pause.PAYMENT.label),
            *state.history_table(record),
        ]

    @admin.display(description=_("customer"), ordering="code")
    def customer(self, debtor: Any) -> str:
        return str(debtor)

    @admin.display(description=state.OWED, ordering="owed")
    def overdue_yen(self, debtor: Any) -> str:
        return figure(f"{debtor.owed:,}")

    @admin.display(description=_("Days overdue"), ordering="-oldest_due")
    def days(self, debtor: Any) -> str:
        return figure(f"{state.days_overdue(debtor):,}")

    @admin.display(description=state.LAST_CONTACT, ordering="last_contact")
    def contact(self, debtor: Any) -> str:
        return state.contact_text(debtor)

    @admin.display(description=state.REACHED, ordering="reached")
    def step_reached(self, debtor: Any) -> str:
        return state.reached_text(debtor)

    @admin.display(description=state.NEXT_STEP, ordering="next_step")
    def step_to_come(self, debtor: Any) -> str:
        return str(Kind(debtor.next_step).label)

    @admin.display(description=state.NEXT_ON, ordering="next_on")
    def from_day(self, debtor: Any) -> str:
        return state.next_on_text(debtor)
