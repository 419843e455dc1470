"""The steps from an empty database to the first bill run, each judged by what is stored."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from django.db.models import Exists, Min, OuterRef
from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from billing.contracts.models import Contract
from billing.invoicing.models import BillRun, Invoice, Issuer
from billing.invoicing.pricing.readiness import plans_in_use
from billing.metering.models import PeriodTotal, UsageMonth
from billing.opening.models import Tick
from billing.opening.peaks import missing_peaks
from billing.opening.totals import Total, totals
from billing.receivables.models import Consignor
from billing.uploads.models import Upload
from common.months import add_months, month_of
from portal.staff.core.components import Panel, Table, admin_url, anchor, badge, month_text
from portal.staff.invoices.run_actions import StartDryRun, StartRun
from portal.staff.opening.pages import EnterPeaks, TickTotals
from portal.staff.tariffs.index_links import indices_to_enter
from tariffs.book import TariffBook
from tariffs.models import FuelPrices

CONTRACTS_NAMED = 5


class Step(NamedTuple):
    """A line of the checklist. `done` is None for a step that not every retailer needs."""

    title: str
    url: str
    done: bool | None
    note: str = ""


def checklist_panels(today: date) -> list[Panel]:
    figures = totals(today)
    steps = [*_parties(), *_carried_over(figures, today), *_first_run(today)]
    badges = {
        True: badge(pgettext("checklist", "Done"), "success"),
        False: badge(pgettext("checklist", "To do"), "warning"),
        None: badge(pgettext("checklist", "If needed"), "info"),
    }
    rows = [
        [badges[step.done], anchor(step.url, f"{number}. {step.title}"), step.note]
        for number, step in enumerate(steps, 1)
    ]
    compared = [[each.label, f"{each.figure:,}", _tick_badge(each)] for each in figures]
    return [
        Table(_("Steps to the first bill run"), [_("State"), pgettext("checklist", "Step"), _("Note")], rows),
        Table(
            _("Totals to compare with the former system"),
            [_("total compared"), _("figure in Meisai"), _("State")],
            compared,
            figures=[1],
        ),
    ]


def _tick_badge(total: Total) -> str:
    if total.is_ticked:
        return badge(_("Agrees"), "success")
    if total.tick:
        return badge(_("Was {figure:,} when ticked").format(figure=total.tick.figure), "warning")
    return badge(_("Not ticked"), "info")


def _parties() -> Iterator[Step]:
    by_admin = _("An administrator enters this.")
    yield Step(_("Enter the issuer"), admin_url(Issuer, "changelist"), Issuer.objects.exists(), by_admin)
    yield Step(
        _("Upload contracts"),
        admin_url(Upload, Upload.Kind.CONTRACTS),
        Contract.objects.exists(),
        _("Give each its first bill month, and each mandate its number and whether it was debited before."),
    )
    is_needed = Contract.objects.exclude(account_number="").exists()
    yield Step(
        _("Enter the consignor of direct debits"),
        admin_url(Consignor, "changelist"),
        Consignor.objects.exists() or (False if is_needed else None),
        by_admin,
    )


def _carried_over(figures: list[Total], today: date) -> Iterator[Step]:
    has_contracts = Contract.objects.exists()
    billed = Invoice.objects.priced().filter(contract=OuterRef("pk"))
    # Supply that began before last month has closed periods, which the former system may have billed.
    unmarked = Contract.objects.filter(
        ~Exists(billed), first_bill_month=None, start__lt=add_months(today, -1)
    )
    codes = list(unmarked.order_by("code").values_list("code", flat=True)[:CONTRACTS_NAMED])
    note = _("Older contracts without one: {count:,}, such as {codes}.")
    yield Step(
        _("Say from which month Meisai bills"),
        admin_url(Upload, Upload.Kind.CONTRACTS),
        has_contracts and not codes,
        note.format(count=unmarked.count(), codes=", ".join(codes)) if codes else "",
    )
    yield Step(
        _("Upload balances carried over"),
        admin_url(Upload, Upload.Kind.BALANCES),
        Invoice.objects.opening().exists() or None,
        _("Unpaid bills, credit, and points that were not yet sent."),
    )
    yield Step(
        _("Tick the totals"), admin_url(Tick, TickTotals.slug), all(each.is_ticked for each in figures)
    )
    peaks = len(missing_peaks(today))
    yield Step(
        _("Enter earlier peaks"),
        admin_url(Tick, EnterPeaks.slug),
        False if peaks else has_contracts or None,
        _("Peaks missing: {count:,}").format(count=peaks) if peaks else "",
    )


def _first_run(today: date) -> Iterator[Step]:
    month = Contract.objects.aggregate(first=Min("first_bill_month"))["first"] or month_of(today)
    plans = plans_in_use()
    lacking = list(dict.fromkeys(each.model for each in indices_to_enter(TariffBook(), plans, month, today)))
    yield Step(
        _("Enter the unit prices for {month}").format(month=month_text(month)),
        admin_url(lacking[0] if lacking else FuelPrices, "changelist"),
        bool(plans) and not lacking,
        " / ".join(str(model._meta.verbose_name) for model in lacking),
    )
    has_usage = UsageMonth.objects.exists() or PeriodTotal.objects.exclude(kwh=None).exists()
    yield Step(_("Upload meter data"), admin_url(Upload, Upload.Kind.USAGE), has_usage)
    has_billed = Invoice.objects.priced().exists()
    yield Step(
        str(StartDryRun.title),
        admin_url(BillRun, StartDryRun.slug),
        BillRun.objects.filter(dry_run=True).exclude(finished_at=None).exists()
        or (None if has_billed else False),
        _("It names every contract that still lacks something."),
    )
    yield Step(str(StartRun.title), admin_url(BillRun, StartRun.slug), has_billed)
