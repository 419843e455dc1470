import io

import pytest
from django.core.management import call_command

from billing.invoicing.models import Flag, Invoice
from portal.staff.core.components import admin_url
from tariffs.models import FuelPrices, GovernmentDiscount, Levy, Plan, ProcurementUnit, PublishedFuelUnit
from tests.portal.staff.tariffs.drafting import form_values, submit
from tests.support import factories

FILE = "window_start,window_end,crude,lng,coal\n2025-09,2025-11,99000,99000,30000\n"
AFFECTED = "Issued invoices that this affects: 1."


@pytest.fixture
def confirm(boss, django_capture_on_commit_callbacks):
    def post(review):
        with django_capture_on_commit_callbacks(execute=True):
            assert boss.post(review.wsgi_request.path, form_values(review)).status_code == 302

    return post


def assert_flagged_and_not_rebilled(invoice):
    assert list(Invoice.objects.values_list("pk", "total")) == [(invoice.pk, 6968)]
    assert Flag.objects.get().new_amount != 6968


def test_fuel_prices_show_each_plans_unit_before_they_are_saved(boss, confirm):
    prices = {"window_start": "2030-01", "crude": "70,000", "lng": "85000", "coal": "19000"}
    review = boss.post(admin_url(FuelPrices, "add"), prices)
    # 1,925 + 40,732 + 8,122.5 rounds to 50,800, which is 4,900 above the base, at 0.233 a thousand.
    assert ["nanaco Renewable ECO Plan B", "–", "1.14"] in review.context["panels"][-1].rows
    assert not FuelPrices.objects.filter(window_start="2030-01-01").exists()
    confirm(review)
    assert FuelPrices.objects.get(window_start="2030-01-01").crude == 70000


@pytest.mark.parametrize(
    ("model", "months", "figure", "near", "far"),
    [
        (Levy, ["first_bill_month", "last_bill_month"], "yen_per_kwh", "6", "6.01"),
        (GovernmentDiscount, ["bill_month"], "low_voltage", "3", "2.99"),
        (PublishedFuelUnit, ["bill_month"], "yen_per_kwh", "2", "-5"),
        (ProcurementUnit, ["first_bill_month"], "yen_per_kwh", "6", "6.01"),
    ],
)
def test_a_value_far_from_the_last_needs_confirming(boss, confirm, model, months, figure, near, far):
    plan = Plan.objects.create(code="sample", name_ja="見本")

    def enter(month, value):
        others = {"plan": plan.pk, "high_voltage": "1", "programme": "見本"}
        return boss.post(admin_url(model, "add"), others | dict.fromkeys(months, month) | {figure: value})

    if (first := enter("2030-01", "5")).status_code == 200:
        confirm(first)
    count = model.objects.count()
    review = enter("2030-03", far)
    assert "is far from 5, the figure for 2030-01" in review.text
    assert model.objects.count() == count
    assert enter("2030-02", near).status_code == 302
    confirm(review)
    assert model.objects.count() == count + 2


def test_changing_a_used_value_lists_its_invoices_and_flags_them(boss, confirm):
    invoice = factories.make_invoice()
    levy = Levy.objects.get(first_bill_month="2025-05-01")
    review = submit(boss, admin_url(levy, "change", levy.pk), {"yen_per_kwh": "3.99"})
    assert AFFECTED in review.text
    assert invoice.number in review.text
    assert Levy.objects.get(pk=levy.pk).yen_per_kwh == levy.yen_per_kwh
    confirm(review)
    assert_flagged_and_not_rebilled(invoice)


def test_deleting_a_used_value_needs_confirming(boss, confirm):
    invoice = factories.make_invoice()
    discount = GovernmentDiscount.objects.get(bill_month="2026-02-01")
    review = boss.post(admin_url(discount, "delete", discount.pk), {"post": "yes"})
    assert AFFECTED in review.text
    assert GovernmentDiscount.objects.filter(pk=discount.pk).exists()
    confirm(review)
    assert_flagged_and_not_rebilled(invoice)


def test_a_value_that_no_invoice_used_is_saved_at_once(boss):
    factories.make_invoice()
    discount = GovernmentDiscount.objects.get(bill_month="2026-02-01")
    assert submit(boss, admin_url(discount, "change", discount.pk), {"high_voltage": "1"}).status_code == 302
    unit = {"first_bill_month": "2026-01", "yen_per_kwh": "5"}
    assert boss.post(admin_url(ProcurementUnit, "add"), unit).status_code == 302


def test_the_command_names_the_invoices_affected(db, tmp_path, django_capture_on_commit_callbacks):
    invoice, messages = factories.make_invoice(), io.StringIO()
    (tmp_path / "f.csv").write_text(FILE)
    with django_capture_on_commit_callbacks(execute=True):
        call_command("import_fuel_prices", tmp_path / "f.csv", stdout=io.StringIO(), stderr=messages)
    assert AFFECTED in messages.getvalue()
    assert invoice.number in messages.getvalue()
    assert_flagged_and_not_rebilled(invoice)
