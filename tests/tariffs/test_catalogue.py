from datetime import date
from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError
from django.utils import timezone

from tariffs.book import TariffBook
from tariffs.catalogue_loader import load_catalogue
from tariffs.models import FuelPrices, GovernmentDiscount, Levy, Plan, ProcurementUnit
from tariffs.samples import mark_demo_database

pytestmark = pytest.mark.django_db


def test_loading_again_keeps_edits_and_deletions():
    Plan.objects.filter(code="greena-power").update(name_ja="独自の名前")
    Levy.objects.filter(first_bill_month="2026-05-01").update(yen_per_kwh="4.00")
    GovernmentDiscount.objects.filter(confirmed=False).delete()
    assert load_catalogue(now=timezone.now()) == 0
    assert Plan.objects.get(code="greena-power").name_ja == "独自の名前"
    assert TariffBook().indices(date(2026, 8, 1)).levy_unit == 4
    assert TariffBook().indices(date(2026, 8, 1)).support is None


def test_no_shipped_figure_is_a_sample():
    assert (
        FuelPrices.objects.count()
        == FuelPrices.objects.filter(is_sample=False).exclude(source="").count()
        > 0
    )


@pytest.mark.parametrize(
    ("month", "levy", "tax"),
    [(date(2019, 10, 1), "2.95", 8), (date(2019, 11, 1), "2.95", 10), (date(2026, 4, 1), "3.98", 10)],
)
def test_indices_go_by_bill_month(month, levy, tax):
    indices = TariffBook().indices(month)
    assert (indices.levy_unit, indices.tax_percent) == (Decimal(levy), tax)


def test_a_levy_is_not_carried_past_its_year():
    assert TariffBook().indices(date(2040, 5, 1)).levy_unit is None


def test_sample_prices_count_only_in_the_demo(settings, tmp_path):
    settings.DATA_DIR = tmp_path
    FuelPrices.objects.create(window_start=date(2026, 1, 1), crude=1, lng=1, coal=1, is_sample=True)
    assert TariffBook().indices(date(2026, 6, 1)).fuel_prices is None
    mark_demo_database()
    assert TariffBook().indices(date(2026, 6, 1)).fuel_prices.is_sample
    settings.PRODUCTION = True
    assert TariffBook().indices(date(2026, 6, 1)).fuel_prices is None


def test_levy_years_cannot_overlap():
    with pytest.raises(ValidationError, match="overlap"):
        Levy(first_bill_month=date(2027, 4, 1), last_bill_month=date(2028, 4, 1), yen_per_kwh=4).full_clean()


@pytest.mark.parametrize("unit", ["-0.01", "6.63"])
def test_the_procurement_unit_stays_within_its_bounds(unit):
    with pytest.raises(ValidationError, match=r"from 0 to 6\.62"):
        ProcurementUnit(first_bill_month=date(2027, 4, 1), yen_per_kwh=Decimal(unit)).full_clean()
