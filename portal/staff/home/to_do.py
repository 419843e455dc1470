"""What the home page says needs doing. Each item leads to its remedy, and none costs a query per contract."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import islice
from typing import NamedTuple

from django.db.models import Count
from django.http import HttpRequest
from django.utils.translation import gettext as _
from django.utils.translation import pgettext_lazy
from django_stubs_ext import StrOrPromise

from billing.accounting.closing import month_due_for_closing
from billing.accounting.models import ClosedMonth
from billing.contracts.models import Contract
from billing.invoicing.demand_review import demand_to_review
from billing.invoicing.models import BillRun, Hold, Issuer, Verification
from billing.invoicing.pricing.readiness import plans_in_use
from billing.notices.models import Notice
from billing.statements.models import Mail
from billing.workflows.bill_runs.gaps import periods_awaiting_a_run
from common.months import add_months, month_of
from portal.staff.core.base import may_view
from portal.staff.core.components import Alert, Tone, admin_url, anchor, month_text
from portal.staff.home.counts import counted
from portal.staff.home.kept import Kept
from portal.staff.invoices.run_actions import StartDue
from portal.staff.month_end.pages import MonthReport, month_url
from portal.staff.notices.announcements import due_panels
from portal.staff.tariffs.index_links import ToEnter, indices_to_enter
from tariffs.book import TariffBook
from tariffs.models import GovernmentDiscount

PERIODS_COUNTED = 500
ITEMS_LISTED = 5
# The tone of an item is its urgency.
_URGENCIES: dict[Tone, StrOrPromise] = {
    "danger": pgettext_lazy("urgency", "At once"),
    "warning": pgettext_lazy("urgency", "Today"),
    "info": pgettext_lazy("urgency", "When there is time"),
}


class Urgency(NamedTuple):
    tone: Tone
    name: StrOrPromise
    items: list[Alert]


def to_do(request: HttpRequest, today: date, kept: Kept) -> list[Alert]:
    """The items that the user may see, the most urgent first, and otherwise in the order here."""
    book = TariffBook()
    items = [
        *_issuer(request),
        *_mail_stoppage(request),
        *_indices(request, today, book),
        *_billing(request),
        *_unbilled(request, today, kept),
        *_faults(request),
        *counted(request, today, kept),
        *_demand(request, today, kept),
        *_month_end(request, today),
        *(due_panels(book=book) if may_view(request, Notice) else []),
    ]
    return [item for urgency in by_urgency(items) for item in urgency.items]


def by_urgency(items: Sequence[Alert]) -> list[Urgency]:
    groups = (
        Urgency(tone, name, [item for item in items if item.tone == tone])
        for tone, name in _URGENCIES.items()
    )
    return [group for group in groups if group.items]


def _issuer(request: HttpRequest) -> Iterator[Alert]:
    if may_view(request, Issuer) and not Issuer.objects.exists():
        text = _("Enter the issuer. Until then, no real invoice can be issued.")
        yield Alert(text, "warning", url=admin_url(Issuer, "changelist"))


def _mail_stoppage(request: HttpRequest) -> Iterator[Alert]:
    if may_view(request, Mail) and (stopped := Mail.objects.stopped().first()):
        url = admin_url(Mail, "changelist", status__exact=Mail.Status.DEFERRED)
        yield Alert(stopped.stoppage(), "danger", [stopped.error], url)


def _indices(request: HttpRequest, today: date, book: TariffBook) -> Iterator[Alert]:
    plans = plans_in_use()
    for month in (month_of(today), add_months(today, 1)):
        to_enter = indices_to_enter(book, plans, month, today)
        if discount := GovernmentDiscount.objects.filter(bill_month=month, confirmed=False).first():
            text = _("Confirm the government discount")
            to_enter.append(ToEnter(GovernmentDiscount, text, admin_url(discount, "change", discount.pk)))
        if items := [anchor(url, text) for model, text, url in to_enter if may_view(request, model)]:
            yield Alert(_("Before billing {month}").format(month=month_text(month)), "warning", items)


def _billing(request: HttpRequest) -> Iterator[Alert]:
    if may_view(request, BillRun) and (
        run := BillRun.objects.filter(finished_at=None).order_by("pk").first()
    ):
        yield Alert(_("A bill run is under way."), url=admin_url(run, "change", run.pk))
    if may_view(request, Hold):
        counts = dict(Hold.objects.values_list("reason").annotate(Count("pk")))
        items = [
            anchor(admin_url(Hold, "changelist", reason__exact=reason), f"{label}: {counts[reason]:,}")
            for reason, label in Hold.Reason.choices
            if reason in counts
        ]
        if items:
            text = _("Bills on hold: {count:,}").format(count=sum(counts.values()))
            yield Alert(text, "warning", items, admin_url(Hold, "changelist"))


def _unbilled(request: HttpRequest, today: date, kept: Kept) -> Iterator[Alert]:
    if not (may_view(request, BillRun) and may_view(request, Contract)):
        return
    if gaps := kept.get("periods-awaiting", lambda: _periods_awaiting(today)):
        text = (
            _("Closed periods with no invoice: {count:,}")
            if len(gaps) < PERIODS_COUNTED
            else _("Closed periods with no invoice: {count:,} or more")
        )
        items = [
            anchor(admin_url(Contract, "change", pk), f"{code}: {month_text(month)}")
            for pk, code, month in gaps[:ITEMS_LISTED]
        ]
        url = admin_url(BillRun, StartDue.slug) if request.user.has_perm(StartDue.permission) else ""
        yield Alert(text.format(count=len(gaps)), "warning", items, url)


def _periods_awaiting(today: date) -> list[tuple[int, str, date]]:
    """Each one's contract id, code and bill month."""
    gaps = islice(periods_awaiting_a_run(today=today), PERIODS_COUNTED)
    return [(contract.pk, contract.code, period.bill_month) for contract, period in gaps]


def _faults(request: HttpRequest) -> Iterator[Alert]:
    if may_view(request, Verification):
        last = Verification.objects.exclude(finished_at=None).order_by("pk").last()
        if last and last.fault_count:
            items = [f"{place}: {cause}" for place, cause in last.faults[:ITEMS_LISTED]]
            if (more := last.fault_count - len(items)) > 0:
                items.append(_("…and {count:,} more").format(count=more))
            yield Alert(
                _("The stored records do not all agree."), "danger", items, admin_url(last, "change", last.pk)
            )


def _demand(request: HttpRequest, today: date, kept: Kept) -> Iterator[Alert]:
    if not may_view(request, Contract):
        return
    if demanding := kept.get("demand", lambda: len(demand_to_review(today=today))):
        text = _("Contracts whose demand calls for an agreed contract power: {count:,}")
        yield Alert(
            text.format(count=demanding), "warning", url=admin_url(Contract, "changelist", review="demand")
        )


def _month_end(request: HttpRequest, today: date) -> Iterator[Alert]:
    if may_view(request, ClosedMonth) and (month := month_due_for_closing(today=today)):
        text = _("The books of {month} are not closed.").format(month=month_text(month))
        yield Alert(text, "info", url=month_url(MonthReport.slug, month))
