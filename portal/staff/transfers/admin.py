"""The list of transfers, which opens on those that wait, with the learned names and the fee limit."""

from collections.abc import Iterator
from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.template.loader import render_to_string
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.receivables.models import LearnedName, Remittance, TransferSettings
from billing.receivables.transfers.candidates import likely_customers
from billing.receivables.transfers.holding import entered_otherwise, held_yen
from common.values import plain
from portal.staff.core.base import ReadOnlyAdmin, SingletonAdmin, may_view
from portal.staff.core.components import EMPTY, Alert, Button, Panel, admin_url, table_of
from portal.staff.transfers.pages import TWIN_WARNING, Assign, SetAside, Undo, ledger_table

CUSTOMERS_IN_A_ROW = 3
_PAGES = [Assign, SetAside, Undo]


class StateFilter(admin.SimpleListFilter):
    """Shows what waits, unless another state is chosen or something is searched for."""

    title = _("status")
    parameter_name = "state"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [*Remittance.State.choices, ("all", _("Show all"))]

    def value(self) -> str:
        return super().value() or ("all" if self.request.GET.get("q") else Remittance.State.WAITING)

    def choices(self, changelist: Any) -> Iterator[Any]:
        yield from list(super().choices(changelist))[1:]

    def queryset(self, request: HttpRequest, queryset: Any) -> QuerySet[Any]:
        if self.value() == Remittance.State.WAITING:
            queryset = queryset.waiting()
        elif self.value() != "all":
            queryset = queryset.filter(state=self.value())
        return queryset


@admin.register(Remittance)
class RemittanceAdmin(ReadOnlyAdmin):
    list_display = ["day", "payer", "amount", "outcome"]
    list_filter = [StateFilter, "basis"]
    ordering = ["-day", "-pk"]
    search_fields = ["name", "edi", "note", "amount"]
    search_help_text = _("Payer's name or amount")
    facts = [
        *("day", "amount", "name", "payer_code", "edi", "note", "source", "account"),
        *("state", "basis", "held", "imported_in"),
    ]
    action_pages = _PAGES

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> tuple[Any, bool]:
        return super().get_search_results(request, queryset, plain(search_term).replace(",", ""))

    def get_changelist_instance(self, request: HttpRequest) -> Any:
        """The list, whose waiting rows get their likely customers all at once."""
        changelist = super().get_changelist_instance(request)
        if request.user.has_perm(Assign.permission):
            waiting = [each for each in changelist.result_list if each.held]
            likely = likely_customers(waiting, limit=CUSTOMERS_IN_A_ROW)
            entered = entered_otherwise().filter(day__in={each.day for each in waiting})
            twins = set(entered.values_list("day", "amount"))
            for each in waiting:
                each.candidates = likely[each.pk]
                each.warning = TWIN_WARNING if (each.day, -each.held) in twins else ""
        return changelist

    def list_panels(self, request: HttpRequest) -> list[Panel]:
        if yen := held_yen():
            return [
                Alert(gettext("{amount:,} yen wait in the holding account.").format(amount=yen), "warning")
            ]
        return [Alert(_("The holding account is empty."), "success")]

    def buttons(self, request: HttpRequest, record: Any) -> list[Button]:
        if record:
            hidden = {page.title for page in _PAGES if not page.is_offered(record)}
            return [button for button in super().buttons(request, record) if button.label not in hidden]
        buttons = [Button(_("Show all"), admin_url(Remittance, "changelist", state="all"))]
        if may_view(request, LearnedName):
            buttons.append(Button(_("learned payers' names"), admin_url(LearnedName, "changelist")))
        return buttons

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        names = ["day", "kind", "amount", "recorded_on", "recorded_by", "note"]
        held = table_of(_("Holding account"), record.holding_entries.order_by("pk"), names, figures=[2])
        return [*super().panels(request, record), *ledger_table(record), *held]

    @admin.display(description=_("payer's name"))
    def payer(self, remittance: Remittance) -> str:
        is_by_bank = remittance.source == Remittance.Source.BANK
        name = remittance.name if is_by_bank else remittance.get_source_display()
        return " / ".join(filter(None, [name, remittance.edi])) or EMPTY

    @admin.display(description=_("Whose money it is"))
    def outcome(self, remittance: Any) -> str:
        if hasattr(remittance, "candidates"):
            context = {"remittance": remittance, "candidates": remittance.candidates, "in_list": True}
            return render_to_string("admin/transfers/candidates.html", context)
        return ": ".join(filter(None, [remittance.get_state_display(), remittance.get_basis_display()]))


@admin.register(LearnedName)
class LearnedNameAdmin(ReadOnlyAdmin):
    """Staff may delete a name, once its payer no longer pays for that customer."""

    list_display = facts = ["name", "customer", "learned_on"]
    list_select_related = ["customer"]
    ordering = ["-pk"]
    search_fields = ["name", "customer__code", "customer__name"]

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return request.user.has_perm("receivables.delete_learnedname")


@admin.register(TransferSettings)
class TransferSettingsAdmin(SingletonAdmin):
    pass
