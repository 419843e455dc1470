"""The sidebar, in the order of a clerk's work."""

from typing import Any

from django.apps import apps
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from portal.staff.core.base import may_view
from portal.staff.core.components import admin_url, sentence_case

# Each model with its Material Symbols icon.
_GROUPS = {
    _("Monthly billing"): {
        "uploads.Upload": "upload_file",
        "invoicing.Invoice": "receipt_long",
        "invoicing.Hold": "pause_circle",
        "invoicing.OneOffCharge": "price_change",
        "invoicing.BillRun": "play_circle",
        "invoicing.Flag": "flag",
        "invoicing.Verification": "fact_check",
        "statements.Statement": "picture_as_pdf",
        "statements.Mail": "mail",
        "printing.PrintBatch": "print",
    },
    _("Payments and points"): {
        "receivables.Receivable": "payments",
        "arrears.Debtor": "running_with_errors",
        "receivables.PaymentImport": "upload_file",
        "receivables.Remittance": "move_to_inbox",
        "receivables.DebitRequest": "account_balance",
        "receivables.DebitApplication": "assignment",
        "receivables.Slip": "barcode",
        "receivables.ShopResult": "store",
        "receivables.LedgerEntry": "list_alt",
        "accounting.ClosedMonth": "event_available",
        "receivables.PointsEntry": "loyalty",
        "receivables.PointsBatch": "outbox",
        "receivables.Consignor": "badge",
        "receivables.CollectionAgent": "storefront",
    },
    _("Customers and contracts"): {
        "signup.Application": "person_add",
        "contracts.Customer": "person",
        "contracts.Contract": "contract",
        "contracts.CustomerNote": "sticky_note_2",
        "papers.Paper": "description",
        "papers.Consent": "mark_email_read",
        "contracts.SupplyPoint": "location_on",
    },
    _("Notices and requests"): {
        "notices.Notice": "notifications",
        "notices.CustomerRequest": "inbox",
        "tariffs.PowerMix": "donut_small",
        "tariffs.CertificateDetail": "verified",
    },
    _("Meter data"): {
        "metering.UsageMonth": "bar_chart",
        "metering.PeriodTotal": "electric_meter",
        "metering.ReadingDate": "event",
        "metering.UsageAgreement": "handshake",
        "metering.UsageImport": "upload_file",
        "metering.UsageRevision": "history",
    },
    _("Plans and unit prices"): {
        "tariffs.Plan": "menu_book",
        "tariffs.PlanVersion": "edit_note",
        "tariffs.FuelPrices": "oil_barrel",
        "tariffs.PublishedFuelUnit": "campaign",
        "tariffs.AdjustmentUnit": "tune",
        "tariffs.SpotDay": "show_chart",
        "tariffs.Levy": "eco",
        "tariffs.GovernmentDiscount": "account_balance",
        "tariffs.ProcurementUnit": "swap_horiz",
        "tariffs.TaxRate": "percent",
        "papers.WheelingUnit": "cable",
        "papers.TariffDocument": "picture_as_pdf",
    },
    _("Settings"): {
        "opening.Tick": "checklist",
        "invoicing.Issuer": "business",
        "papers.RetailerTexts": "article",
        "papers.OutageContact": "call",
        "receivables.TransferSettings": "tune",
        "accounting.JournalNames": "account_tree",
        "auth.User": "badge",
        "auth.Group": "group",
        "api.ApiToken": "key",
    },
}


def sidebar(request: HttpRequest) -> list[dict[str, Any]]:
    """The sidebar's groups, with the items that the user may see. Unfold leaves out an empty group."""
    return [{"title": title, "items": _items(request, icons)} for title, icons in _GROUPS.items()]


def trail(parts: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Unfold's breadcrumbs, beginning with the sidebar's group where they would name a Django app."""
    if len(parts) < 2:
        return parts
    for title, icons in _GROUPS.items():
        if any(admin_url(apps.get_model(label), "changelist") == parts[1].get("link") for label in icons):
            return [{"title": title}, *parts[1:]]
    return parts[1:]


def _items(request: HttpRequest, icons: dict[str, str]) -> list[dict[str, str]]:
    models = {apps.get_model(label): icon for label, icon in icons.items()}
    return [
        {
            "title": sentence_case(model._meta.verbose_name_plural),
            "icon": icon,
            "link": admin_url(model, "changelist"),
        }
        for model, icon in models.items()
        if may_view(request, model)
    ]
