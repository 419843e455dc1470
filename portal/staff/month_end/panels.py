"""A month's report as tables, and as CSV."""

from collections.abc import Callable, Iterator, Sequence

from django.utils.formats import date_format
from django.utils.translation import gettext, pgettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from billing.accounting.models import JournalNames
from billing.accounting.report import Report
from billing.accounting.sales import VOLTAGES, Figures, Segment
from common.spreadsheets import spreadsheet_csv
from common.text import localised
from portal.staff.core.components import EMPTY, Group, Panel, Table
from tariffs.models import Plan
from tariffs.terms import AREAS

FIGURES = {
    "contracts": pgettext_lazy("report", "Contracts"),
    "kwh": pgettext_lazy("report", "kWh sold"),
    "billed": pgettext_lazy("report", "Billed"),
    "sales": pgettext_lazy("report", "Sales without tax and levy"),
    "tax": pgettext_lazy("report", "Consumption tax"),
    "levy": pgettext_lazy("report", "Levy billed"),
    "levy_relief": pgettext_lazy("report", "Levy relief"),
    "levy_tax": pgettext_lazy("report", "Tax in the levy"),
    "levy_payable": pgettext_lazy("report", "Levy without tax"),
    "government_discount": pgettext_lazy("report", "Government discount"),
    "late_interest": pgettext_lazy("report", "Late interest"),
    "outside_tax": pgettext_lazy("report", "Other amounts outside tax"),
}
_SEGMENTS = {
    "plan": (pgettext_lazy("report", "Plan"), _("By plan")),
    "area": (pgettext_lazy("report", "Area"), _("By area")),
    "voltage": (pgettext_lazy("report", "Voltage"), _("By voltage")),
}
_COLUMNS = ("contracts", "kwh", "sales", "tax", "levy", "government_discount", "billed")


def report_panels(report: Report) -> list[Panel]:
    totals, name = report.totals._asdict(), _segment_namer()
    billed = [
        (FIGURES[key], totals[key])
        for key in ("sales", "tax", "levy_payable", "late_interest", "outside_tax", "billed")
    ]
    beside = [
        (FIGURES[key], totals[key]) for key in ("levy", "levy_relief", "levy_tax", "government_discount")
    ]
    panels: list[Panel] = [roll_forward_table(report, _("Roll-forward of receivables"))]
    if report.segments:
        panels += [
            _yen_table(_("What was billed"), billed),
            _yen_table(_("Levy and government discount"), beside, style="amounts"),
            *(_breakdown(report, field, name) for field in Segment._fields),
        ]
    return panels


def roll_forward_table(report: Report, title: StrOrPromise) -> Table:
    moved = report.roll_forward
    imported = [
        (pgettext("report", "Brought forward"), moved.brought_forward),
        (pgettext("report", "Imported balances"), moved.imported),
    ]
    rows = [
        *(imported if moved.imported else []),
        (pgettext("report", "Opening balance"), moved.opening),
        (f"＋ {FIGURES['billed']}", moved.billed),
        ("－ " + pgettext("report", "Paid"), moved.paid),
        ("＋ " + pgettext("report", "Refunded"), moved.refunded),
        ("－ " + pgettext("report", "Written off"), moved.written_off),
        (pgettext("report", "Closing balance"), moved.closing),
    ]
    note = gettext(
        "Balances are net of credit. Unmatched money is kept apart: {yen:,} yen at the month's end."
    )
    return _yen_table(title, rows, note.format(yen=report.unmatched))


def journal_panel(report: Report) -> Group:
    names, rows = JournalNames.current(), []
    for entry in report.journal:
        accounts = (getattr(names, account) for account in entry.accounts)
        day, yen, tax = max(entry.day, report.month), abs(entry.yen), abs(entry.tax)
        rows.append([date_format(day), *accounts, f"{yen:,}", f"{tax:,}", entry.memo(report.month)])
    headings = [
        pgettext("ledger", "date"),
        pgettext("journal", "Debit"),
        pgettext("journal", "Credit"),
        _("amount (yen)"),
        pgettext("journal", "Tax in it"),
        pgettext("journal", "Memo"),
    ]
    count = gettext("Journal entries: {count:,}").format(count=len(rows))
    return Group(_("Journal"), [Table(count, headings, rows, figures=(3, 4))], open=False)


def segments_csv(report: Report) -> Iterator[str]:
    name = _segment_namer()
    headings = [*(heading for heading, _title in _SEGMENTS.values()), *map(FIGURES.get, Figures._fields)]
    rows = [[*map(name, Segment._fields, segment), *figures] for segment, figures in report.segments.items()]
    return spreadsheet_csv(headings, rows)


def _yen_table(
    title: StrOrPromise, rows: Sequence[tuple[object, int]], note: str = "", *, style: str = "sums"
) -> Table:
    cells = [[label, f"{yen:,}"] for label, yen in rows]
    headings = [pgettext("report", "Item"), _("amount (yen)")]
    return Table(title, headings, cells, figures=[1], note=note, style=style)


def _breakdown(report: Report, field: str, name: Callable[[str, str], str]) -> Table:
    heading, title = _SEGMENTS[field]
    named = [(name(field, key), figures) for key, figures in report.by(field).items()]
    rows = [
        [label, *(f"{getattr(figures, column):,}" for column in _COLUMNS)]
        for label, figures in [*named, (pgettext("report", "Total"), report.totals)]
    ]
    headings = [heading, *(FIGURES[column] for column in _COLUMNS)]
    return Table(title, headings, rows, figures=range(1, len(headings)), style="totalled")


def _segment_namer() -> Callable[[str, str], str]:
    """A function from a segment's field and key to its name in the reader's language."""
    plans = {plan.code: plan.name for plan in Plan.objects.all()}
    names = {"plan": plans, "area": AREAS, "voltage": VOLTAGES}
    return lambda field, key: localised(names[field][key]) if key in names[field] else key or EMPTY
