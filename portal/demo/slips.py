"""A sample collection agent, through which paper customers pay."""

from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from billing.contracts.models import Customer
from billing.invoicing.models import Invoice
from billing.receivables.importing import import_payments
from billing.receivables.models import CollectionAgent, ShopResult, Slip
from billing.receivables.slips.issuing import slips_for
from common.values import JAPAN

Kind = ShopResult.Kind


def add_shop_payments(*, today: date) -> None:
    """Set the agent, and pay paper customers' earlier bills at a shop."""
    CollectionAgent.objects.create(name="見本収納サービス", company_code="900000", client_code="00000")
    for invoice in Invoice.objects.filter(
        customer__delivery=Customer.Delivery.PAPER, statement__released=False
    ):
        slips_for(invoice_ids=[invoice.pk], today=invoice.issued_on)
    paid = [(slip, slip.issued_on + timedelta(5)) for slip in Slip.objects.order_by("pk")]
    _import([(kind, slip, day) for slip, day in paid for kind in (Kind.REPORT, Kind.CONFIRMATION)], today)


def add_shop_report(*, today: date) -> None:
    """Have the slip that was printed last paid today, and not yet confirmed."""
    unpaid = Slip.objects.filter(invoice__receivable__outstanding__gt=0).order_by("-pk")[:1]
    _import([(Kind.REPORT, slip, today) for slip in unpaid], today)


def _import(results: Iterable[tuple[str, Slip, date]], today: date) -> None:
    rows = [f"{kind},{day},0915,{slip.barcode},{slip.amount},見本マート" for kind, slip, day in results]
    with TemporaryDirectory() as folder:
        path = Path(folder, "収納データ（見本）.csv")
        path.write_text("\n".join(["種別,収納日,収納時刻,バーコード情報,金額,コンビニ名", *rows]), "cp932")
        import_payments(path=path, now=datetime.combine(today, time(), JAPAN))
