"""The page on which staff see what an index value would do, before it is saved."""

from collections.abc import Iterable, Sequence
from datetime import date

from django.contrib.admin import ModelAdmin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.template.response import TemplateResponse
from django.utils.translation import gettext as _

from billing.invoicing.models import Invoice
from billing.rating.fuel import apply_formula
from common.months import add_months, parse_month
from portal.staff.core.base import may_view
from portal.staff.core.components import EMPTY, Alert, Panel, Table, admin_url, month_text, table_of
from tariffs.book import TariffBook
from tariffs.index_values import ImportPrices
from tariffs.models import FuelPrices, Plan
from tariffs.terms.fuel import FuelFormula

CONFIRMED = "_confirmed"
INVOICES_LISTED = 10


def review_page(
    model_admin: ModelAdmin,
    request: HttpRequest,
    panels: Sequence[Panel],
    fields: Iterable[tuple[str, object]],
    action: str,
) -> HttpResponse:
    """A confirmation page. Its button, labelled `action`, posts `fields` back with `CONFIRMED`."""
    context = {
        "opts": model_admin.opts,
        "title": _("Check before you go on"),
        "panels": panels,
        "fields": [*((name, str(value)) for name, value in fields), (CONFIRMED, "yes")],
        "action": action,
        "list_url": admin_url(model_admin.model, "changelist"),
    }
    return TemplateResponse(
        request, "admin/staff/index_review.html", model_admin.admin_site.each_context(request) | context
    )


def jump_panels(jumps: Sequence[str]) -> list[Panel]:
    text = _("Some figures are far from the ones before. Check them for a typing mistake.")
    return [Alert(text, "warning", jumps)] if jumps else []


def invoice_panels(request: HttpRequest, invoices: QuerySet[Invoice], *, count: int = 0) -> list[Panel]:
    """A warning of the invoices affected. `count` is their number, if `invoices` is only the first."""
    if not (count := count or invoices.count()):
        return []
    text = _(
        "Issued invoices that this affects: {count:,}. None is re-billed."
        " They are rechecked, and those that would change are flagged for correction."
    )
    first = invoices.select_related("contract")[:INVOICES_LISTED] if may_view(request, Invoice) else []
    columns = ["number", "contract", "bill_month", "total"]
    return [
        Alert(text.format(count=count), "danger"),
        *table_of(_("The first invoices affected"), first, columns, figures=[3]),
    ]


def unit_panels(windows: Sequence[FuelPrices]) -> list[Panel]:
    """Each plan's units for the windows' bill months, beside the month before the first."""
    book, plans = TariffBook(), list(Plan.objects.all())
    months = [parse_month(window.bill_month) for window in windows]
    before = add_months(months[0], -1)
    prices = {before: book.indices(before).fuel_prices}
    for month, window in zip(months, windows, strict=True):
        prices[month] = ImportPrices(window.crude, window.lng, window.coal)
    rows = []
    for plan in plans:
        for rule, label in (("fuel", str(plan)), ("island", f"{plan} ({_('Island adjustment')})")):
            units = [_unit(book, plan, rule, month, each) for month, each in prices.items()]
            if set(units) != {EMPTY}:
                rows.append([label, *units])
    headings = [_("plan"), *map(month_text, prices)]
    title = _("Each plan's fuel adjustment by bill month (yen/kWh)")
    note = _("The first month is the one before, for comparison. The government discount is not included.")
    return [Table(title, headings, rows, figures=range(1, len(headings)), note=note)]


def _unit(book: TariffBook, plan: Plan, rule: str, month: date, prices: ImportPrices | None) -> str:
    started = [version for version in book.versions(plan.pk) if version.effective_from < add_months(month, 1)]
    formula = getattr(started[-1].terms, rule) if started else None
    if prices is None or not isinstance(formula, FuelFormula):
        return EMPTY
    return str(apply_formula(formula, prices, month).unit)
