"""The invoices of a search, as rows of a spreadsheet."""

from collections.abc import Iterator

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from billing.invoicing import snapshot
from billing.invoicing.models import Invoice
from common.formats import supply_point
from common.spreadsheets import spreadsheet_csv
from portal.staff.core.components import field_label

_COLUMNS = ["issued_on", "due_on", "start", "end", *Invoice.FIGURES, "reason"]


def invoices_csv(invoices: QuerySet[Invoice]) -> Iterator[str]:
    """Words are looked up now, since the rows are streamed after the request's language has gone."""
    headings = [
        *(field_label(Invoice, name) for name in ("number", "status", "bill_month")),
        *(_("customer ID"), _("Addressee"), _("contract ID"), _("supply point number")),
        *(field_label(Invoice, name) for name in (*_COLUMNS, "cancels", "replaces")),
    ]
    statuses = {value: str(label) for value, label in Invoice.Status.choices}
    return spreadsheet_csv(headings, _rows(invoices, statuses))


def _rows(invoices: QuerySet[Invoice], statuses: dict[str, str]) -> Iterator[list[object]]:
    rows = invoices.values_list(
        "number", "status", "bill_month", "heading_json", *_COLUMNS, "cancels__number", "replaces__number"
    )
    for number, status, month, heading_json, *rest in rows.iterator():
        to = snapshot.read_heading(heading_json)
        addressee = [to.customer_id, to.name, to.contract_id, supply_point(to.supply_point)]
        yield [number, statuses[status], f"{month:%Y%m}", *addressee, *rest]
