"""What each kind of file would do or, once imported, did."""

from collections.abc import Callable
from datetime import date, timedelta
from decimal import Decimal
from functools import partial
from typing import Any

from django.http import HttpRequest
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from billing.contracts.banks.names import bank_and_branch
from billing.invoicing.models import Invoice
from billing.metering.models import UsageImport
from billing.previews.indices import dry_run_change
from billing.receivables.models import PaymentImport, Remittance
from billing.uploads.importers import fuel_windows
from billing.uploads.models import Upload
from common.text import localised
from portal.staff.core.components import EMPTY, Alert, Facts, Panel, Table, admin_url, field_label, field_text
from portal.staff.tariffs.index_review import invoice_panels, jump_panels, unit_panels
from tariffs.fuel_import import FUELS, store_fuel_prices
from tariffs.index_checks import jumps
from tariffs.models import FuelPrices, SpotDay
from tariffs.terms import AREAS

MONTHS_SHOWN = 6
Rows = list[tuple[object, object]]


def summary_panels(request: HttpRequest, upload: Upload) -> list[Panel]:
    if not upload.summary or upload.status not in (Upload.Status.PREVIEWED, Upload.Status.IMPORTED):
        return []
    return _PANELS[upload.kind](request, upload)


def _facts(upload: Upload, rows: Rows) -> Facts:
    done = upload.status == Upload.Status.IMPORTED
    title = _("What was imported") if done else _("What will be imported")
    return Facts(title, [(label, f"{value:,}" if isinstance(value, int) else value) for label, value in rows])


def _usage(request: HttpRequest, upload: Upload) -> list[Panel]:
    found = upload.summary
    rows: Rows = [
        (field_label(UsageImport, "layout"), UsageImport.Layout(found["layout"]).label),
        (field_label(UsageImport, "supply_points"), found["supply_points"]),
        (_("Days covered"), _days(found) if found["end"] else EMPTY),
        (_("Total usage (kWh)"), f"{Decimal(found['kwh']):,}"),
        *((field_label(UsageImport, name), found[name]) for name in ("added", "replaced", "unchanged")),
        (_("Half-hours missing"), found["missing"]),
    ]
    invoices = Invoice.objects.for_lists().filter(pk__in=found["invoice_ids"]).order_by("number")
    return [
        _facts(upload, rows),
        *invoice_panels(request, invoices, count=found["invoices"]),
        *_spans(_("Stored values that this replaces"), found["replacements"], found["replaced"]),
        *_spans(_("Gaps in the file"), found["gaps"], found["missing"]),
    ]


def _days(span: dict[str, Any]) -> str:
    first, last = date.fromisoformat(span["start"]), date.fromisoformat(span["end"]) - timedelta(days=1)
    return " – ".join(date_format(day) for day in dict.fromkeys([first, last]))


def _spans(title: str, spans: list[dict[str, Any]], total: int) -> list[Panel]:
    rows = [[span["supply_point"], _days(span), f"{span['values']:,}"] for span in spans]
    headings = [_("Supply point number"), _("Days covered"), _("Number of values")]
    is_cut = sum(span["values"] for span in spans) < total
    note = _("Only the first {count:,} are listed.").format(count=len(rows)) if is_cut else ""
    return [Table(title, headings, rows, figures=[2], note=note)] if rows else []


def _contracts(request: HttpRequest, upload: Upload) -> list[Panel]:
    found = upload.summary
    rows: Rows = [
        (_("Contracts created"), found["created"]),
        (_("Contracts updated"), found["updated"]),
        (_("Contracts unchanged"), found["unchanged"]),
    ]
    panels: list[Panel] = [_facts(upload, rows)]
    if notes := found["notes"]:
        is_cut = len(notes) < found["note_count"]
        note = _("Only the first {count:,} are listed.").format(count=len(notes)) if is_cut else ""
        panels.append(Table(_("Points to note"), [_("Details")], [[text] for text in notes], note=note))
    if branches := found.get("branches"):
        is_cut = len(branches) < found["branch_count"]
        note = _("Only the first {count:,} are listed.").format(count=len(branches)) if is_cut else ""
        named = [[*bank_and_branch(bank, branch), f"{count:,}"] for bank, branch, count in branches]
        headings = [_("Bank"), _("Branch"), _("Number of entries")]
        panels.append(Table(_("New and changed bank accounts"), headings, named, figures=[2], note=note))
    return panels


def _fuel_prices(request: HttpRequest, upload: Upload) -> list[Panel]:
    found = upload.summary
    rows: Rows = [
        (_("Periods added"), found["added"]),
        (_("Periods updated"), found["updated"]),
        (_("Periods unchanged"), found["unchanged"]),
    ]
    panels: list[Panel] = [_facts(upload, rows)]
    if upload.status == Upload.Status.IMPORTED:
        return panels + invoice_panels(request, Invoice.objects.none(), count=found["invoices"])
    with dry_run_change(partial(store_fuel_prices, windows=fuel_windows(upload))) as (result, invoices):
        panels += jump_panels([jump for window in result.written for jump in jumps(window)])
        panels += invoice_panels(request, invoices)
        if result.written:
            panels += [_prices_table(result.written), *unit_panels(result.written[-MONTHS_SHOWN:])]
    return panels


def _prices_table(windows: list[FuelPrices]) -> Table:
    headings = [_("Three months averaged"), *(field_label(FuelPrices, fuel) for fuel in FUELS)]
    rows = [[window, *(field_text(window, fuel) for fuel in FUELS)] for window in windows]
    return Table(_("Prices to be saved"), headings, rows, figures=[1, 2, 3])


def _spot_prices(request: HttpRequest, upload: Upload) -> list[Panel]:
    found = upload.summary
    rows: Rows = [
        (_("Days covered"), _days(found)),
        (_("Supply area"), " / ".join(localised(AREAS[area]) for area in found["areas"])),
        (_("Days added, over all areas"), found["added"]),
        (_("Days updated, over all areas"), found["updated"]),
        (_("Days unchanged, over all areas"), found["unchanged"]),
    ]
    invoices = Invoice.objects.for_lists().filter(pk__in=found["invoice_ids"]).order_by("number")
    panels = [_facts(upload, rows), *invoice_panels(request, invoices, count=found["invoices"])]
    if changes := [
        [localised(AREAS[area]), date_format(date.fromisoformat(day)), count, f"{time} {old} → {new}"]
        for area, day, count, time, old, new in found["changes"]
    ]:
        headings = [
            _("Supply area"),
            field_label(SpotDay, "day"),
            _("Number of values"),
            _("The first (yen/kWh)"),
        ]
        is_cut = len(changes) < found["updated"]
        note = _("Only the first {count:,} are listed.").format(count=len(changes)) + " " if is_cut else ""
        note += _("Source: Japan Electric Power Exchange (JEPX), day-ahead market.")
        panels.append(Table(_("Stored values that this replaces"), headings, changes, figures=[2], note=note))
    return panels


def _payments(request: HttpRequest, upload: Upload) -> list[Panel]:
    found, label = upload.summary, partial(field_label, PaymentImport)
    rows: Rows = [
        (label("layout"), PaymentImport.Layout(found["layout"]).label),
        *((label(name), found[name]) for name in ("payments", "yen")),
        (_("Of which overpaid (yen)"), found["overpaid"]),
        *((label(name), found[name]) for name in ("failed_debits", "already_recorded")),
    ]
    further = {
        "reversals": label("reversals"),
        "shop_reports": _("Provisional reports"),
        "shop_cancellations": _("Cancellations by the agent"),
        "not_payments": _("Rows that are no payment"),
        "unmatched": _("To the holding account"),
        "unmatched_yen": _("To the holding account (yen)"),
    }
    rows += [(text, found[name]) for name, text in further.items() if found.get(name)]
    alerts: list[Panel] = []
    if found.get("reversals"):
        text = _("The file cancels payments that were recorded. Importing it reverses them.")
        alerts.append(Alert(text, "warning"))
    if found.get("unmatched"):
        text = _("Money that matches no one customer waits in the holding account, for you to decide.")
        alerts.append(Alert(text, "warning", url=admin_url(Remittance, "changelist")))
    news = ("payments", "failed_debits", "shop_reports", "shop_cancellations")
    if not (alerts or any(map(found.get, news))):
        alerts.append(Alert(_("The file holds nothing new.")))
    return [*alerts, _facts(upload, rows)]


def _balances(request: HttpRequest, upload: Upload) -> list[Panel]:
    found = upload.summary
    facts: Rows = [
        (_("New balances"), found["created"]),
        (_("Balances imported before"), found["unchanged"]),
        (_("Debt carried over (yen)"), found["debt"]),
        (_("Credit carried over (yen)"), found["credit"]),
        (_("Points carried over"), found["points"]),
    ]
    rows = [
        [
            row["contract_code"],
            row["reference"],
            date_format(date.fromisoformat(row["due_on"])) if row["due_on"] else EMPTY,
            f"{row['amount']:,}",
            f"{row['points']:,}",
        ]
        for row in found["rows"]
    ]
    if not rows:
        return [Alert(_("The file holds nothing new.")), _facts(upload, facts)]
    headings = [
        field_label(Invoice, name) for name in ("contract", "reference", "due_on", "amount_due", "points")
    ]
    note = (
        _("Only the first {count:,} are listed.").format(count=len(rows))
        if len(rows) < found["created"]
        else ""
    )
    return [_facts(upload, facts), Table(_("New balances"), headings, rows, figures=[3, 4], note=note)]


_PANELS: dict[str, Callable[[HttpRequest, Upload], list[Panel]]] = {
    Upload.Kind.USAGE: _usage,
    Upload.Kind.CONTRACTS: _contracts,
    Upload.Kind.BALANCES: _balances,
    Upload.Kind.FUEL_PRICES: _fuel_prices,
    Upload.Kind.SPOT_PRICES: _spot_prices,
    Upload.Kind.PAYMENTS: _payments,
}
