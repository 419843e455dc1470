from datetime import date
from decimal import Decimal
from unittest import mock

import pytest

from billing.invoicing.models import Issuer
from billing.metering.models import PeriodTotal, ReadingDate, UsageMonth
from portal.staff.core.components import admin_url
from tariffs.models import FuelPrices, Levy, Plan, PlanVersion, ProcurementUnit, TaxRate
from tariffs.wording import describe_terms
from tests.portal.staff.conftest import errors_of
from tests.support import factories


@pytest.mark.parametrize(
    ("model", "values", "field"),
    [
        (FuelPrices, {"window_start": "2030-01", "crude": "70.5", "lng": "85000", "coal": "19000"}, "crude"),
        (Levy, {"first_bill_month": "2025-06", "last_bill_month": "2025-07", "yen_per_kwh": "3"}, "__all__"),
        (
            Levy,
            {"first_bill_month": "2030-05", "last_bill_month": "2031-04", "yen_per_kwh": "-3"},
            "yen_per_kwh",
        ),
        (ProcurementUnit, {"first_bill_month": "2030-01", "yen_per_kwh": "6.63"}, "yen_per_kwh"),
        (ProcurementUnit, {"first_bill_month": "2030-01", "yen_per_kwh": "5.001"}, "yen_per_kwh"),
        (TaxRate, {"first_bill_month": "2030-01", "percent": "101"}, "percent"),
        (TaxRate, {"first_bill_month": "0001-01", "percent": "10"}, "first_bill_month"),
    ],
)
def test_a_bad_index_is_refused(boss, model, values, field):
    assert list(errors_of(boss.post(admin_url(model, "add"), values))) == [field]


def test_sample_prices_stay_samples_until_all_are_replaced(boss):
    prices = FuelPrices.objects.create(
        window_start="2030-01-01", crude=7000, lng=8000, coal=2000, is_sample=True
    )
    assert "sample figures" in boss.get(admin_url(FuelPrices, "changelist")).text
    url = admin_url(FuelPrices, "change", prices.pk)
    confirmed = {"window_start": "2030-01", "_confirmed": "yes"}
    boss.post(url, confirmed | {"crude": "7,001", "lng": "8000", "coal": "2000"})
    assert FuelPrices.objects.get(crude=7001).is_sample
    boss.post(url, confirmed | {"crude": "7002", "lng": "8002", "coal": "2002"})
    assert not FuelPrices.objects.get(crude=7002).is_sample


def test_there_is_one_issuer(boss):
    assert boss.get(admin_url(Issuer, "changelist")).url == admin_url(Issuer, "add")
    values = {"name": "見本電力", "registration_number": "Ｔ0-0000-0000-0000"}
    assert list(errors_of(boss.post(admin_url(Issuer, "add"), values | {"registration_number": "T1"}))) == [
        "registration_number"
    ]
    boss.post(admin_url(Issuer, "add"), values)
    assert Issuer.objects.get().registration_number == "T0000000000000"
    assert boss.post(admin_url(Issuer, "add"), values).status_code == 403


def test_totals_and_readings_do_not_overlap(boss):
    point = factories.make_invoice().contract.supply_point
    total = {"supply_point": point.pk, "start": "2026-02-10", "end": "2026-03-10", "kwh": "250.5"}
    url = admin_url(PeriodTotal, "add")
    assert "overlaps" in errors_of(boss.post(url, total | {"start": "2026-02-09"}))["start"]
    assert "negative" in errors_of(boss.post(url, total | {"kwh": "-1"}))["kwh"]
    boss.post(url, total)
    assert point.totals.last().kwh == Decimal("250.5")

    def read_on(day):
        return boss.post(admin_url(ReadingDate, "reading_date"), {"point": point.number, "day": day})

    assert "already covers" in errors_of(read_on("2026-02-08"))["day"]
    assert read_on("2026-03-11").status_code == 302
    assert "already set" in errors_of(read_on("2026-03-12"))["day"]


def test_a_month_shows_its_total_and_gaps(boss):
    factories.add_half_hours(factories.make_contract(), 200, end="2026-01-20")
    page = boss.get(admin_url(UsageMonth, "changelist")).text
    # 10 days × 48 × 0.2 kWh, and the other 21 days × 48 missing.
    assert "96.000" in page
    assert ">1,008<" in page
    # On the 20th, only the 9 days before the 10th are.
    with mock.patch("django.utils.timezone.localdate", return_value=date(2026, 1, 20)):
        assert ">432<" in boss.get(admin_url(UsageMonth, "changelist")).text


def test_a_plan_shows_its_terms_and_keeps_its_code(boss):
    plan = Plan.objects.get(code="greena-power")
    url = admin_url(Plan, "change", plan.pk)
    page = boss.get(url).text
    assert "1,143.63 yen" in page
    assert "The fuel cap is 47,100 yen" in page
    boss.post(url, {"code": "other", "name_ja": "改称"})
    assert Plan.objects.get(code="greena-power").name_ja == "改称"
    assert boss.post(admin_url(PlanVersion, "change", plan.versions.get().pk)).status_code == 403


def test_terms_are_worded_under_keys_that_never_repeat(db):
    worded = {}
    for version in PlanVersion.objects.select_related("plan"):
        rows = [row for section in describe_terms(version.terms) for row in section.rows]
        worded[version.plan.code] = {row.key: (row.label, row.value) for row in rows}
        assert len(worded[version.plan.code]) == len(rows)
    assert worded["nanaco-eco-b"]["energy.1.2.price"] == ("Over 120, up to 300 kWh", "25.25 yen/kWh")
    assert worded["greena-night-a"]["band.1"] == ("Day time", "10:00–17:00 (workdays)")
    assert worded["greena-night-a"]["energy.1.1.summer_price"] == ("Day time, summer", "29.96 yen/kWh")
    assert worded["milife-hv-business-tou"]["fuel.cap"] == ("Cap on the average", "No cap")
