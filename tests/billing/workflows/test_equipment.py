"""Equipment added or removed on the night plan, clause 5(3). The usual load here is 2 kW."""

import pytest

from billing.statements.pdf.document import statement_html
from tests.billing.invoicing.test_demand import night_contract, spike
from tests.billing.rating.pricing import amounts
from tests.support import factories as f

pytestmark = pytest.mark.django_db


def bill_of(contract, month="2026-02"):
    f.add_fuel_prices(month)
    f.run_bills(month)
    return f.invoice_of(contract, month).bill


def powers(bill):
    return [(str(part.start), part.size) for part in bill.parts]


def test_added_equipment_splits_the_month_if_it_raises_contract_power():
    contract = night_contract("2025-12-10")
    spike(contract, "2025-12-20", "2025-12-21", kw=11)
    contract.equipment_changes.create(day="2026-01-20", kind="added")
    spike(contract, "2026-02-01", "2026-02-02", kw=14)
    bill = bill_of(contract)
    assert powers(bill) == [("2026-01-10", 11), ("2026-01-20", 14)]
    # (2,200 + 396) × 10 ÷ 31 = 837.419 and (2,200 + 4 × 396) × 21 ÷ 31 = 2,563.354.
    assert amounts(bill, "basic") == ["837.41", "2563.35"]


def test_added_equipment_that_stays_within_contract_power_splits_nothing():
    contract = night_contract("2025-12-10")
    spike(contract, "2025-12-20", "2025-12-21", kw=14)
    contract.equipment_changes.create(day="2026-01-20", kind="added")
    spike(contract, "2026-02-01", "2026-02-02", kw=14)
    assert powers(bill_of(contract)) == [("2026-01-10", 14)]


def test_removed_equipment_splits_the_month_and_restarts_the_history():
    contract = night_contract()
    spike(contract, "2026-01-15", "2026-01-16", kw=20)
    contract.equipment_changes.create(day="2026-01-20", kind="removed", agreed_kw=12)
    f.add_half_hours(contract, 1000, "2026-02-10", "2026-04-10")
    spike(contract, "2026-03-20", "2026-03-21", kw=13)
    bill = bill_of(contract)
    assert powers(bill) == [("2026-01-10", 20), ("2026-01-20", 12)]
    # (2,200 + 10 × 396) × 10 ÷ 31 = 1,987.096 and (2,200 + 2 × 396) × 21 ÷ 31 = 2,026.838.
    assert amounts(bill, "basic") == ["1987.09", "2026.83"]
    assert powers(bill_of(contract, "2026-03")) == [("2026-02-10", 12)]
    assert powers(bill_of(contract, "2026-04")) == [("2026-03-10", 13)]


@pytest.mark.parametrize(("removed", "kw"), [("2025-02-10", 12), ("2025-02-09", 2)])
def test_the_agreed_floor_lasts_twelve_bill_months(removed, kw):
    contract = night_contract("2025-01-10")
    contract.equipment_changes.create(day=removed, kind="removed", agreed_kw=12)
    assert powers(bill_of(contract)) == [("2026-01-10", kw)]


def test_the_statement_names_the_floor_and_the_hours_of_each_band():
    contract = night_contract()
    contract.equipment_changes.create(day="2026-01-10", kind="removed", agreed_kw=12)
    bill_of(contract)
    html = statement_html(f.invoice_of(contract))
    assert "設備の減少時に協議した値" in html
    assert "【ナイトタイム】23:00～07:00" in html
