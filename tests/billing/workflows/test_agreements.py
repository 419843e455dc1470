from datetime import date
from decimal import Decimal

import pytest
from django.db import IntegrityError
from django.utils import timezone, translation

from billing.metering.estimates.workings import AgreedBand
from billing.metering.models import ReadingDate
from billing.workflows import agreed_usage, corrections
from billing.workflows.estimating import Estimator
from common.errors import Refusal
from tests.support import factories as f

pytestmark = pytest.mark.django_db


@pytest.fixture(autouse=True)
def in_english():
    with translation.override("en"):
        yield


def february(contract):
    return Estimator(contract, date(2026, 2, 1), today=date(2026, 3, 1))


def bands(contract, *kwh):
    return tuple(map(AgreedBand, february(contract).bands, kwh))


def test_the_three_history_methods():
    contract = f.make_contract(start="2025-01-10")
    f.add_total(contract, 333, "2025-01-10", "2025-02-10")
    f.add_total(contract, 200, "2025-10-10", "2025-11-10")
    f.agree_usage(contract, 240, "2025-12")
    f.add_half_hours(contract, 200, "2025-12-10", "2026-01-10")
    ReadingDate.objects.create(supply_point=contract.supply_point, day=date(2026, 2, 8))
    estimator = february(contract)
    # This period has 29 days. January's bill: 0.2 × 48 × 31 = 297.6, so 298; ÷ 31 × 29 = 278.77.
    assert estimator.from_history("previous_month").kwh == 279
    # 333 ÷ 31 × 29 = 311.52.
    assert estimator.from_history("last_year").kwh == 312
    # (200 + 240 + 298) ÷ (31 + 30 + 31) × 29 = 232.63.
    assert estimator.from_history("three_months").kwh == 233


def test_a_change_of_size_in_the_past_months_weights_them():
    contract = f.make_contract(start="2025-10-10")
    plan = contract.conditions.get().plan
    contract.conditions.create(effective_from=date(2025, 12, 10), plan=plan, amperes=60)
    f.add_total(contract, 200, "2025-10-10", "2025-11-10")
    f.add_total(contract, 210, "2025-11-10", "2025-12-10")
    f.add_total(contract, 400, "2025-12-10", "2026-01-10")
    # 810 ÷ (61 × 30 + 31 × 60) × (31 × 60) = 810 ÷ 3,690 × 1,860 = 408.29.
    assert february(contract).from_history("three_months").kwh == 408


def test_only_the_customers_own_history_counts():
    before = f.make_contract(start="2025-12-10", end="2026-01-10")
    f.add_total(before, 310, "2025-12-10", "2026-01-10")
    contract = f.make_contract(supply_point=before.supply_point)
    with pytest.raises(Refusal, match="not supplied here in 2026-01"):
        february(contract).from_history("previous_month")
    contract.customer = before.customer
    assert february(contract).from_history("previous_month").kwh == 310


def test_a_month_with_a_gap_is_no_history():
    contract = f.make_contract(start="2025-12-10")
    f.add_half_hours(contract, 200, "2025-12-10", "2026-01-09")
    with pytest.raises(Refusal, match=r"2026-01 is not known\. Half-hours missing: 48"):
        february(contract).from_history("previous_month")


def test_the_latest_agreement_outranks_the_meter_and_the_earlier_one_is_kept():
    contract = f.make_contract()
    f.add_half_hours(contract, 900)
    first = f.agree_usage(contract, 100)
    f.agree_usage(contract, 260)
    f.run_bills()
    invoice = f.invoice_of(contract)
    assert (invoice.kwh, invoice.total, invoice.header.usage_source) == (260, 6968, "agreed")
    assert not agreed_usage.needs_correcting(invoice)
    assert list(contract.usage_agreements.order_by("pk").values_list("status", flat=True)) == [
        "replaced",
        "live",
    ]
    with pytest.raises(IntegrityError):
        first.save()


def test_the_meter_counts_again_after_a_withdrawal():
    contract = f.make_contract()
    f.add_total(contract, 260)
    withdrawal = {"agreement": f.agree_usage(contract, 100), "reason": "x", "withdrawn_by": "x"}
    agreed_usage.withdraw_agreement(**withdrawal, now=timezone.now())
    f.run_bills()
    assert (f.invoice_of(contract).kwh, f.invoice_of(contract).header.agreed_usage) == (260, None)
    with pytest.raises(Refusal, match="already"):
        agreed_usage.withdraw_agreement(**withdrawal, now=timezone.now())


def test_a_correction_bills_an_agreement_made_after_issue_as_it_was_previewed():
    invoice = f.make_invoice(273)
    agreement = f.agree_usage(invoice.contract, 260)
    assert agreed_usage.needs_correcting(invoice)
    assert february(invoice.contract).price(agreement.usage).total == 6968
    new = corrections.rebill(invoice=invoice, reason="Meter error", today=date(2026, 3, 1), send=False)
    assert (new.total, new.header.agreed_usage) == (6968, agreement.usage)
    assert not agreed_usage.needs_correcting(new)


def test_an_agreement_for_other_days_holds_the_bill():
    contract = f.make_contract()
    f.agree_usage(contract)
    f.add_total(contract, 280, end="2026-02-12")
    f.run_bills()
    assert "agreed for 2026-01-10 to 2026-02-09, but the period has changed" in contract.holds.get().message


def test_an_agreement_without_the_new_plans_bands_holds_the_bill():
    contract = f.make_contract()
    f.agree_usage(contract)
    contract.conditions.update(plan=f.make_contract("greena-night-a").conditions.get().plan, amperes=None)
    f.run_bills()
    assert "time bands have changed" in contract.holds.get().message


def test_agreed_bands_are_priced_and_the_peak_serves_later_months():
    contract = f.make_contract("greena-night-a")
    f.add_fuel_prices("2026-02", "2026-03")
    f.add_half_hours(contract, 9000)
    f.add_half_hours(contract, 500, "2026-02-10", "2026-03-10")
    f.agree_usage(contract, 600, bands=bands(contract, 100, 200, 300), peak_kw=Decimal(12))
    f.run_bills()
    f.run_bills("2026-03")
    # Basic 2,200 + 2 × 396; then 100 × 27.33, 200 × 23.89 and 300 × 16.20.
    assert [line.amount for line in f.invoice_of(contract).bill.lines[:4]] == [2992, 2733, 4778, 4860]
    # Neither March's own 1 kW nor the faulty meter's 18 kW.
    assert f.invoice_of(contract, "2026-03").bill.parts[0].size == 12


@pytest.mark.parametrize(
    ("kwh", "peak_kw", "message"),
    [
        ((100, 200, 299), Decimal(12), "sum to 599 kWh, not 600"),
        ((100, 500), Decimal(12), "each time band"),
        ((100, 200, 300), None, "peak demand"),
        # 0.8 kW × 744 hours is only 595 kWh.
        ((100, 200, 300), Decimal("0.8"), "peak this low"),
    ],
)
def test_figures_that_do_not_fit_are_refused(kwh, peak_kw, message):
    contract = f.make_contract("greena-night-a")
    with pytest.raises(Refusal, match=message):
        f.agree_usage(contract, 600, bands=bands(contract, *kwh), peak_kw=peak_kw)
    assert not contract.usage_agreements.exists()


def test_high_voltage_takes_an_agreed_peak_and_power_factor():
    contract = f.make_contract("milife-hv-business", kw=100, rates=f.HV_RATES)
    f.add_fuel_prices("2026-02")
    with pytest.raises(Refusal, match="power factor"):
        f.agree_usage(contract, 20000, peak_kw=Decimal(110))
    f.agree_usage(contract, 20000, peak_kw=Decimal(110), power_factor=Decimal(95))
    f.run_bills()
    # Basic 1,690.70 × 100 × 0.90; excess 10 × 1,690.70 × 0.90 × 1.5; energy 20,000 × 30.47.
    assert [line.amount for line in f.invoice_of(contract).bill.lines[:3]] == [
        152163,
        Decimal("22824.45"),
        609400,
    ]
