"""A sample bank statement: one transfer short by a fee, one from a relative, and one that is nobody's."""

from datetime import date, datetime, time
from pathlib import Path
from tempfile import TemporaryDirectory

from billing.contracts.models import Customer
from billing.receivables.importing import import_payments
from billing.receivables.models import Receivable
from common.values import JAPAN

FEE = 440


def add_transfers(*, today: date) -> None:
    """Pay the latest bills of two customers who have kana and no debit. Only the first is matched."""
    unpaid = Receivable.objects.unpaid().filter(invoice__issued_on__lte=today, due_on__gte=today)
    by_transfer = unpaid.filter(
        invoice__contract__account_number="", invoice__customer__delivery=Customer.Delivery.EMAIL
    ).exclude(invoice__customer__name_kana="")
    bills = list(by_transfer.order_by("-pk").values_list("invoice__customer__name_kana", "outstanding"))
    rows = [(kana, yen - FEE) for kana, yen in bills[:1]]
    rows += [(f"{kana.split()[0]} ヨシコ", yen) for kana, yen in bills[1:2]]
    rows.append(("カ)サンプルシヨウジ", 33000))
    lines = ["取引日,入金金額,振込依頼人名", *(f"{today},{yen},{name}" for name, yen in rows)]
    with TemporaryDirectory() as folder:
        path = Path(folder, "入出金明細（見本）.csv")
        path.write_text("\n".join(lines), "cp932")
        import_payments(path=path, now=datetime.combine(today, time(), JAPAN))
