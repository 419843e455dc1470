"""Contracts. Each step of a contract's life is a page of its own, reached from the contract's."""

from collections.abc import Iterator
from typing import Any

from django.contrib import admin
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from unfold.contrib.filters.admin import DropdownFilter

from billing.contracts.changes import FIXED_BY_A_BALANCE, FIXED_ONCE_BILLED
from billing.contracts.columns import PARSERS
from billing.contracts.models import BANK_FIELDS, Conditions, Contract
from billing.invoicing.demand_review import demand_to_review
from billing.invoicing.models import Hold, OneOffCharge
from billing.uploads.models import Upload
from billing.workflows.lifecycle import late_moves, moves
from common.formats import DIGITS_SHOWN, masked
from portal.staff.contracts import panels
from portal.staff.contracts.banks import tell_account
from portal.staff.contracts.conditions import (
    ChangeConditions,
    ChangeEquipment,
    WithdrawChange,
    WithdrawEquipmentChange,
)
from portal.staff.contracts.contract_forms import (
    ContractForm,
    conditions_fields,
    selection_from,
    working_note,
)
from portal.staff.contracts.customers import usage_buttons
from portal.staff.contracts.forwarding import SetForwarding, forwarding_panels
from portal.staff.contracts.memberships import SetMemberNumber, membership_panels
from portal.staff.contracts.moves import ChangeOccupant, MoveOut, SettleMoveOut, WithdrawMoveOut
from portal.staff.contracts.one_offs import AddOneOff, WithdrawOneOff
from portal.staff.contracts.options import AddOption, EndOption, options_table
from portal.staff.contracts.reading_day import ChangeReadingDay
from portal.staff.contracts.relief import GrantRelief, RevokeRelief, SetRelief
from portal.staff.contracts.step_page import audit_of
from portal.staff.core.base import may_view
from portal.staff.core.components import EMPTY, Alert, Button, Panel, admin_url, month_text
from portal.staff.core.progress_filter import ProgressFilter
from portal.staff.customers.search import SearchedAdmin
from portal.staff.invoices.admin import recent_invoices
from portal.staff.invoices.voiding import ReopenPeriod
from portal.staff.metering.agreements import AgreeUsage
from portal.staff.metering.reading_dates import AddReadingDate
from portal.staff.papers.papers import IssuePaper, papers_table
from portal.staff.receivables.mandates import mandate_panels
from portal.staff.uploads.sending import OffersUpload
from tariffs.models import Plan

_FIXED_FORM_FIELDS = ["point" if name == "supply_point" else name for name in FIXED_ONCE_BILLED]


class SupplyFilter(admin.SimpleListFilter):
    title = _("status")
    parameter_name = "supply"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [("now", _("Being supplied")), ("later", _("Not started")), ("ended", _("Supply ended"))]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Contract]) -> QuerySet[Contract]:
        today = timezone.localdate()
        later, ended = Q(start__gt=today), Q(end__lte=today)
        return queryset.filter(
            {"now": ~later & ~ended, "later": later, "ended": ended}.get(self.value() or "", Q())
        )


class PlanFilter(DropdownFilter):
    """Contracts whose latest conditions are on the plan."""

    title = _("plan")
    parameter_name = "plan"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [(plan.code, str(plan)) for plan in Plan.objects.all()]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Contract]) -> QuerySet[Contract]:
        if not self.value():
            return queryset
        later = Conditions.objects.filter(
            contract=OuterRef("contract"), effective_from__gt=OuterRef("effective_from")
        )
        latest = Conditions.objects.filter(~Exists(later), plan__code=self.value())
        return queryset.filter(pk__in=latest.values("contract"))


class ReviewFilter(admin.SimpleListFilter):
    title = _("To review")
    parameter_name = "review"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [("demand", _("Contract power should now be agreed"))]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Contract]) -> QuerySet[Contract]:
        if self.value() != "demand":
            return queryset
        return queryset.filter(pk__in=demand_to_review(today=timezone.localdate()))


@admin.register(Contract)
class ContractAdmin(OffersUpload, SearchedAdmin):
    form = ContractForm
    upload_kind = Upload.Kind.CONTRACTS
    action_pages = [
        ChangeConditions,
        WithdrawChange,
        AddOption,
        EndOption,
        SetMemberNumber,
        MoveOut,
        SettleMoveOut,
        WithdrawMoveOut,
        SetForwarding,
        ChangeOccupant,
        ChangeEquipment,
        WithdrawEquipmentChange,
        AddReadingDate,
        ChangeReadingDay,
        AddOneOff,
        WithdrawOneOff,
        GrantRelief,
        RevokeRelief,
        SetRelief,
        AgreeUsage,
        ReopenPeriod,
        IssuePaper,
    ]
    list_display = ["code", "customer", "plan", "supply_point", "start", "end"]
    list_filter = [SupplyFilter, PlanFilter, ReviewFilter, ProgressFilter]
    list_select_related = ["customer", "supply_point"]
    ordering = ["code"]
    autocomplete_fields = ["customer", "main_contract"]
    # The end is set by moving out, which also sees to the reserves and the final bill.
    fixed_fields = ["code", "end"]
    parsers = {"code": PARSERS["contract_id"], "site_address": PARSERS["address"]} | {
        name: PARSERS[name]
        for name in ("reading_day", "nanaco", "mandate_number", *BANK_FIELDS)
        if name != "account_type"
    }

    def get_queryset(self, request: HttpRequest) -> QuerySet[Contract]:
        return super().get_queryset(request).prefetch_related("conditions__plan")

    @admin.display(description=_("plan"))
    def plan(self, contract: Contract) -> str:
        return next((str(row.plan) for row in reversed(contract.conditions.all())), EMPTY)

    @admin.display(description=_("supply point number"))
    def point(self, contract: Contract) -> str:
        return contract.supply_point.number

    @admin.display(description=_("nanaco number"))
    def masked_nanaco(self, contract: Contract) -> str:
        return masked("nanaco", contract.nanaco) or EMPTY

    @admin.display(description=_("account number"))
    def masked_account_number(self, contract: Contract) -> str:
        return masked("account_number", contract.account_number) or EMPTY

    def _numbers(self, request: HttpRequest, contract: Contract | None) -> list[str]:
        """The card and bank fields to show, masked for staff who cannot edit them."""
        hidden = DIGITS_SHOWN if contract and not self.has_change_permission(request, contract) else {}
        return [f"masked_{name}" if name in hidden else name for name in ("nanaco", *BANK_FIELDS)]

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> list[Any]:
        sections = [
            (_("contract"), ["code", "customer", "point", "site_address", "start", "end", "start_kind"]),
            (_("contract conditions"), [] if obj else list(conditions_fields())),
            (
                _("Reading and billing"),
                ["reading_day", "first_bill_month", "bill_by_month_of_use", "main_contract"],
            ),
            (
                _("Points and direct debit"),
                [*self._numbers(request, obj), "mandate_number", "mandate_confirmed"],
            ),
            (
                _("eligibility exception"),
                [] if obj and not self.has_change_permission(request, obj) else ["exception"],
            ),
        ]
        return [(title, {"fields": fields}) for title, fields in sections if fields]

    def get_form(self, request: HttpRequest, obj: Any = None, change: bool = False, **kwargs: Any) -> Any:
        if obj is None:
            kwargs["form"] = type("NewContractForm", (ContractForm,), conditions_fields())
        return super().get_form(request, obj, change, **kwargs)

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        fields = super().get_readonly_fields(request, obj)
        if obj and (obj.invoices.priced().exists() or not self.has_change_permission(request, obj)):
            return fields + _FIXED_FORM_FIELDS
        return [*fields, *FIXED_BY_A_BALANCE] if obj and obj.invoices.exists() else fields

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return super().has_delete_permission(request, obj) and not (obj and obj.invoices.exists())

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> tuple[Any, ...]:
        # Nobody may delete a hold by itself, but it goes with its contract.
        deleted, counts, permissions_needed, protected = super().get_deleted_objects(objs, request)
        return deleted, counts, permissions_needed - {Hold._meta.verbose_name}, protected

    def save_model(self, request: HttpRequest, obj: Contract, form: Any, change: bool) -> None:
        tell_account(request, form)
        if change:
            moves.amend_contract(
                contract=obj, exception=form.cleaned_data["exception"], act=audit_of(request)
            )
            return
        choice = selection_from(form)
        moves.move_in(contract=obj, choice=choice, act=audit_of(request))
        if note := working_note(choice):
            self.message_user(request, note)

    def buttons(self, request: HttpRequest, record: Any) -> list[Button]:
        return super().buttons(request, record) + (
            usage_buttons(request, record.supply_point) if record else []
        )

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        today = timezone.localdate()
        return [
            *_move_out_alerts(request, record),
            *_hold_alerts(request, record),
            *_void_alerts(record),
            *panels.demand_alerts(record, today),
            panels.summary(record),
            *forwarding_panels(record),
            *mandate_panels(request, record),
            panels.conditions_table(record, today),
            *options_table(record),
            *membership_panels(record),
            *([panels.reading_days_table(record)] if record.earlier_reading_days else []),
            *panels.equipment_table(record),
            *panels.relief_table(record),
            *(panels.one_offs_table(record) if may_view(request, OneOffCharge) else []),
            *panels.exceptions_table(record),
            *recent_invoices(request, contract=record),
            *papers_table(request, record),
            *panels.history_table(record),
        ]


def _move_out_alerts(request: HttpRequest, contract: Contract) -> Iterator[Alert]:
    if contract.end and late_moves.unsettled_invoices(contract).exists():
        may_settle = request.user.has_perm(SettleMoveOut.permission)
        url = admin_url(Contract, SettleMoveOut.slug, contract.pk) if may_settle else ""
        yield Alert(_("Invoices run past the end of supply. Settle the move-out."), "warning", url=url)


def _void_alerts(contract: Contract) -> Iterator[Alert]:
    if months := [month_text(each.bill_month) for each in contract.voided_periods.order_by("bill_month")]:
        yield Alert(_("These months were voided, and stay unbilled unless they are reopened."), items=months)


def _hold_alerts(request: HttpRequest, contract: Contract) -> Iterator[Alert]:
    if may_view(request, Hold) and (holds := contract.holds.order_by("bill_month")):
        causes = [f"{month_text(hold.bill_month)}: {hold.message}" for hold in holds]
        yield Alert(_("These bills are on hold."), "warning", causes)
