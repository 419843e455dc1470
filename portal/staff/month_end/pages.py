"""The pages that only read: the list of months, a month's report with its files, and ageing."""

from datetime import date
from heapq import nlargest
from typing import Any, ClassVar

from django import forms
from django.contrib.admin import ModelAdmin
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.utils import timezone
from django.utils.translation import gettext, pgettext
from django.utils.translation import gettext_lazy as _
from django.views import View
from django_stubs_ext import StrOrPromise

from billing.accounting.ageing import BUCKETS, ageing_by_customer
from billing.accounting.booking import Books
from billing.accounting.closing import first_active_month
from billing.accounting.journal.files import PACKAGES, journal_file
from billing.accounting.models import ClosedMonth, JournalNames
from billing.accounting.report import Report, balanced_report, month_report
from billing.contracts.models import Customer
from common.errors import Refusal
from common.fields import MonthFormField
from common.months import add_months, format_month, month_of, months_through
from common.spreadsheets import CONTENT_TYPE, spreadsheet_csv
from common.text import localised
from portal.staff.core.components import (
    EMPTY,
    Alert,
    Button,
    Panel,
    Table,
    admin_url,
    anchor,
    badge,
    field_text,
    month_text,
    sentence_case,
)
from portal.staff.core.forms import styled
from portal.staff.month_end.panels import journal_panel, report_panels, segments_csv
from portal.web.responses import attachment

MONTHS_LISTED = 24
CUSTOMERS_LISTED = 50


def month_url(page: str, month: date, **query: str) -> str:
    return admin_url(ClosedMonth, page, month=format_month(month), **query)


def last_month() -> date:
    return add_months(timezone.localdate(), -1)


class MonthForm(forms.Form):
    month = MonthFormField(label=_("calendar month"), initial=last_month)


class DayForm(forms.Form):
    as_of = forms.DateField(label=_("At the end of"), initial=timezone.localdate)


class ReadingPage(View):
    """A page for the month or day in its query. A `file` in the query asks for a download instead."""

    slug: ClassVar[str]
    title: ClassVar[StrOrPromise]
    form_class: ClassVar[type[forms.Form]] = MonthForm
    permissions: ClassVar[tuple[str, ...]] = ("accounting.view_closedmonth",)
    model_admin: ModelAdmin = None  # type: ignore[assignment]

    def content(self, chosen: date) -> dict[str, Any]:
        """The page's `buttons` and `panels`."""
        raise NotImplementedError

    def file(self, chosen: date, kind: str) -> HttpResponse:
        raise Http404

    def get(self, request: HttpRequest) -> HttpResponseBase:
        if not request.user.has_perms(self.permissions):
            raise PermissionDenied
        ((name, field),) = self.form_class.base_fields.items()
        form = self.form_class({name: request.GET.get(name) or field.initial()})
        styled(form.fields[name])
        context: dict[str, Any] = {"title": self.title, "opts": ClosedMonth._meta, "form": form}
        context["action"] = admin_url(ClosedMonth, self.slug)
        if form.is_valid():
            try:
                if kind := request.GET.get("file"):
                    return self.file(form.cleaned_data[name], kind)
                context |= self.content(form.cleaned_data[name])
            except Refusal as refusal:
                context["panels"] = [Alert(str(refusal), "danger")]
        site = self.model_admin.admin_site
        return render(request, "admin/staff/month_end.html", site.each_context(request) | context)


class Months(ReadingPage):
    """The way in. It works out no report, and so opens at once however many contracts there are."""

    slug = "report"
    title = _("Month-end")

    def content(self, chosen: date) -> dict[str, Any]:
        books, current = Books(), month_of(timezone.localdate())
        first = min([current, *books.closed] if books.closed else [current, first_active_month() or current])
        months = list(months_through(first, current))[-MONTHS_LISTED:]
        closings = ClosedMonth.objects.filter(month__gte=months[0]).defer("journal")
        closed = {each.month: each for each in closings}
        rows = [self._row(month, closed.get(month), current) for month in reversed(months)]
        headings = [_("calendar month"), _("status"), _("closed at"), _("closed by")]
        user, buttons = self.request.user, []
        if user.has_perms(Ageing.permissions):
            buttons.append(Button(Ageing.title, admin_url(ClosedMonth, Ageing.slug)))
        if user.has_perm("accounting.view_journalnames"):
            label = sentence_case(JournalNames._meta.verbose_name)
            buttons.append(Button(label, admin_url(JournalNames, "changelist")))
        return {"buttons": buttons, "panels": [Table(_("Monthly reports"), headings, rows)]}

    def _row(self, month: date, closed: ClosedMonth | None, current: date) -> list[object]:
        name = anchor(month_url(MonthReport.slug, month), month_text(month))
        if closed:
            details = [field_text(closed, field) for field in ("closed_at", "closed_by")]
            return [name, badge(pgettext("month", "Closed"), "success"), *details]
        if month < current:
            return [name, badge(pgettext("month", "To be closed"), "warning"), EMPTY, EMPTY]
        return [name, badge(pgettext("month", "Under way"), "info"), EMPTY, EMPTY]


class MonthReport(ReadingPage):
    slug = "report"
    title = _("Monthly report")

    def content(self, chosen: date) -> dict[str, Any]:
        is_closed = Books().is_closed(chosen)
        report, user, today = month_report(chosen), self.request.user, timezone.localdate()
        buttons = [
            Button(
                gettext("Journal for {package}").format(package=localised(package.name)),
                month_url(self.slug, chosen, file=key),
            )
            for key, package in PACKAGES.items()
        ]
        buttons.append(Button(_("Sales as CSV"), month_url(self.slug, chosen, file="sales")))
        if user.has_perms(Ageing.permissions):
            day = min(add_months(chosen, 1) - date.resolution, today)
            buttons.append(Button(Ageing.title, admin_url(ClosedMonth, Ageing.slug, as_of=day.isoformat())))
        if not is_closed and chosen < month_of(today) and user.has_perm("accounting.add_closedmonth"):
            buttons.insert(0, Button(_("Close the month"), month_url("close", chosen)))
        panels = [_standing(report, is_closed), *report_panels(report), journal_panel(report)]
        title = gettext("Report for {month}").format(month=month_text(chosen))
        return {"title": title, "buttons": buttons, "panels": panels}

    def file(self, chosen: date, kind: str) -> HttpResponse:
        if kind not in ("sales", *PACKAGES):
            raise Http404
        report, name = balanced_report(chosen), f"{kind}-{format_month(chosen)}.csv"
        if kind == "sales":
            return attachment(name, "".join(segments_csv(report)).encode(), CONTENT_TYPE)
        return attachment(name, journal_file(report.journal, month=chosen, package=kind), "text/csv")


class Ageing(ReadingPage):
    slug = "ageing"
    title = _("Ageing of receivables")
    form_class = DayForm
    permissions = (*ReadingPage.permissions, "receivables.view_receivable")

    def content(self, chosen: date) -> dict[str, Any]:
        customers = list(ageing_by_customer(chosen))
        figures = [[*each.buckets, each.credit, each.balance] for each in customers]
        labels = self._headings()[2:]
        sums = [[label, f"{sum(row[place] for row in figures):,}"] for place, label in enumerate(labels)]
        headings = [pgettext("report", "Item"), _("amount (yen)")]
        panels: list[Panel] = [Table(pgettext("report", "Total"), headings, sums, figures=[1], style="sums")]
        overdue = [each for each in customers if each.overdue]
        rows = [
            [
                anchor(admin_url(Customer, "changelist", q=each.customer_id), each.name or each.customer_id),
                *(f"{yen:,}" for yen in (*each.buckets, each.balance)),
            ]
            for each in nlargest(CUSTOMERS_LISTED, overdue, key=lambda each: each.overdue)
        ]
        if rows:
            note = gettext("{shown:,} of {count:,} are shown. The CSV has every customer with a balance.")
            panels.append(
                Table(
                    _("Customers with most overdue"),
                    [_("customer"), *BUCKETS.values(), labels[-1]],
                    rows,
                    figures=range(1, len(BUCKETS) + 2),
                    note=note.format(shown=len(rows), count=len(overdue)),
                )
            )
        url = admin_url(ClosedMonth, self.slug, as_of=chosen.isoformat(), file="csv")
        return {"buttons": [Button(_("Every customer as CSV"), url)], "panels": panels}

    def file(self, chosen: date, kind: str) -> HttpResponse:
        rows = (
            [each.customer_id, each.name, *each.buckets, each.credit, each.balance]
            for each in ageing_by_customer(chosen)
        )
        content = "".join(spreadsheet_csv(self._headings(), rows)).encode()
        return attachment(f"ageing-{chosen}.csv", content, CONTENT_TYPE)

    def _headings(self) -> list[StrOrPromise]:
        net = [pgettext("report", "Less credit"), pgettext("report", "Balance")]
        return [_("customer ID"), _("customer"), *BUCKETS.values(), *net]


def _standing(report: Report, is_closed: bool) -> Alert:
    if causes := list(report.disagreements()):
        return Alert(_("The stored records do not all agree."), "danger", causes)
    if is_closed:
        return Alert(_("This month is closed. Its report and journal no longer change."), "success")
    text = _("Ledger, invoices and journal agree. The month is not closed, so its figures can still change.")
    return Alert(text)
