import json

from billing.accounting.closing import close_month
from billing.receivables.models import Remittance
from billing.receivables.transfers.holding import hold
from common.months import parse_month
from tests.billing.receivables.conftest import books as books
from tests.support import bank, money
from tests.support import factories as f

FLOW = ("opening", "billed", "paid", "refunded", "written_off", "closing")


def report(month):
    return json.loads(f.command("report", "--month", month))


def flow(month):
    figures = report(month)
    return tuple(figures[name] for name in FLOW)


def close(month):
    return close_month(month=parse_month(month), today=money.TODAY, now=bank.at(money.TODAY))


def hold_money(yen, on):
    remittance = Remittance(reference=f"sample:{on}:{yen}", day=f.day(on), amount=yen, name="ﾌﾒｲ")
    hold(remittances=[remittance], today=money.TODAY)
    return remittance
