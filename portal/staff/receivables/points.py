"""Points, and the batches in which they are handed over."""

from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Count, QuerySet, Sum
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.receivables import points
from billing.receivables.models import PointsBatch, PointsEntry
from common.text import Text, localised
from common.values import parse_int
from portal.staff.core.action_page import ActionPage
from portal.staff.core.base import may_view
from portal.staff.core.components import Button, Facts, Panel, admin_url, facts_of, table_of
from portal.staff.core.file_admin import FileAdmin
from portal.staff.core.forms import ParsedField
from portal.staff.core.money_page import reason_field
from portal.staff.invoices.admin import PerInvoiceAdmin
from portal.staff.receivables.ledger import ReversalForm


class AdjustmentForm(forms.Form):
    points = ParsedField(parse_int, label=_("points"), help_text=_("Negative to take points away."))
    reason = reason_field(help_text=_("The customer sees it beside the points."))


class AdjustPoints(ActionPage):
    slug = "adjust"
    title = _("Adjust the points")
    explanation = _(
        "They are given or taken at once, on the contract's present card, and go in the next batch."
    )
    permission = "receivables.add_pointsentry"
    form_class: type[forms.BaseForm] = AdjustmentForm

    def preview(self) -> list[Panel]:
        scheme = Text(self.record.scheme) if self.record.scheme else None
        present = PointsEntry(**points.payee_of(self.record.invoice.contract, scheme))
        card = [(self.record.scheme_name, present.masked_number or _("Not registered yet"))]
        return [
            Facts(_("contract"), facts_of(self.record.invoice, ["customer", "contract"]) + card),
            *_history(self.record),
        ]

    def perform(self, form: Any) -> str:
        user, invoice = self.request.user.get_username(), self.record.invoice
        entry = points.adjust_points(
            invoice=invoice, today=timezone.localdate(), recorded_by=user, **form.cleaned_data
        )
        return gettext("The points were adjusted by {points:+,}.").format(points=entry.points)


class ReverseAdjustment(AdjustPoints):
    slug = "reverse"
    title = _("Reverse the adjustment")
    explanation = _("An adjustment of the opposite sign is made, and the customer sees both.")
    form_class = ReversalForm

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        return points.reversible().filter(pk=record.pk).exists()

    def perform(self, form: Any) -> str:
        user = self.request.user.get_username()
        entry = points.reverse_adjustment(
            adjustment=self.record, today=timezone.localdate(), recorded_by=user, **form.cleaned_data
        )
        return gettext("The points were adjusted by {points:+,}.").format(points=entry.points)


@admin.register(PointsEntry)
class PointsEntryAdmin(PerInvoiceAdmin):
    list_display = ["invoice", "customer", "scheme_name", "card", "kind", "points", "status", "batch"]
    action_pages = [AdjustPoints, ReverseAdjustment]
    list_filter = ["status", ("batch", admin.EmptyFieldListFilter)]
    list_select_related = ["invoice__customer", "batch"]

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        rows = facts_of(record, ["invoice", "kind", "points", "status", "granted_on", "batch"])
        return [Facts(_("points entry"), [*rows, (record.scheme_name, self.card(record))]), *_history(record)]

    @admin.display(description=_("points scheme"))
    def scheme_name(self, entry: PointsEntry) -> str:
        return entry.scheme_name

    @admin.display(description=_("member number"))
    def card(self, entry: PointsEntry) -> str:
        return entry.masked_number or gettext("Not registered yet")


class MakeBatch(ActionPage):
    slug = "make"
    title = _("Make a points batch")
    explanation = _("Takes all granted points that are in no batch yet, so that none is sent twice.")
    permission = "receivables.add_pointsbatch"
    per_record = False
    made: PointsBatch | None = None

    def preview(self) -> list[Panel]:
        title, unsent = _("Points waiting to be sent"), points.granted().filter(batch=None)
        return [
            Facts(f"{title} ({name})", _totals(unsent.filter(scheme=scheme))) for scheme, name in _schemes()
        ]

    def get_form_class(self) -> type[forms.BaseForm]:
        if len(schemes := _schemes()) == 1:
            return super().get_form_class()
        help_text = _("Points of a contract that has no member number wait for a later batch.")
        field = forms.ChoiceField(
            label=_("points scheme"), choices=schemes, help_text=help_text, required=False
        )
        return type("SchemeForm", (forms.Form,), {"scheme": field})

    def perform(self, form: Any) -> str:
        self.made = points.make_batch(
            now=timezone.now(), made_by=self.request.user.get_username(), **form.cleaned_data
        )
        return gettext("Recorded as points batch {batch}.").format(batch=self.made)

    def get_success_url(self) -> str:
        return admin_url(self.made, "change", self.made.pk) if self.made else super().get_success_url()


@admin.register(PointsBatch)
class PointsBatchAdmin(FileAdmin):
    list_display = ["__str__", "scheme_name", "made_at", "made_by"]
    action_pages = [MakeBatch]
    content_type = "text/csv"

    @admin.display(description=_("points scheme"))
    def scheme_name(self, batch: PointsBatch) -> str:
        return batch.scheme or gettext("nanaco points")

    def file(self, record: PointsBatch) -> tuple[str, bytes]:
        return f"points-{record.pk}.csv", "".join(
            points.points_csv(record.entries.all(), record.scheme)
        ).encode()

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        rows = facts_of(record, ["made_at", "made_by"]) + _totals(record.entries.all())
        return [Facts(_("points batch"), [(_("points scheme"), self.scheme_name(record)), *rows])]

    def buttons(self, request: HttpRequest, record: Any) -> list[Button]:
        buttons = super().buttons(request, record)
        if record and may_view(request, PointsEntry):
            buttons.append(Button(_("points"), admin_url(PointsEntry, "changelist", batch=record.pk)))
        return buttons


def _schemes() -> list[tuple[str, str]]:
    return [
        ("", gettext("nanaco points")),
        *((key, localised(name)) for key, name in points.other_schemes().items()),
    ]


def _history(entry: PointsEntry) -> list[Panel]:
    entries = entry.invoice.points_entries.order_by("pk")
    names = ["kind", "points", "status", "granted_on", "reason", "recorded_by"]
    return table_of(_("The points of this invoice"), entries, names, figures=[1])


def _totals(entries: QuerySet[PointsEntry]) -> list[tuple[object, object]]:
    sums = entries.aggregate(count=Count("pk"), total=Sum("points", default=0))
    return [(_("Number of entries"), f"{sums['count']:,}"), (_("points"), f"{sums['total']:,}")]
