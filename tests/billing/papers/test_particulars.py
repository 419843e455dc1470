from datetime import date
from decimal import Decimal
from io import BytesIO

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from pypdf import PdfReader

from billing.invoicing.models import Invoice
from billing.papers.models import OutageContact, RetailerTexts, WheelingUnit
from billing.statements.pdf.document import statement_html
from billing.statements.pdf.storage import statement_pdf
from billing.statements.wording.particulars import word_particulars
from tariffs.models import FuelPrices
from tests.billing.statements import samples
from tests.billing.statements.test_document import missing, pages_of
from tests.support import factories as f
from tests.support.papers import fill_texts

pytestmark = pytest.mark.django_db


def enter_figures():
    fill_texts()
    for area in ("02", "04", "06"):
        OutageContact.objects.create(
            area=area, company=f"見本電力ネットワーク株式会社{area}", phone="0120-000-000"
        )
        for voltage, month, unit in [
            ("low", "2025-01", "9.11"),
            ("low", "2026-03", "12"),
            ("high", "2025-01", "4"),
        ]:
            WheelingUnit.objects.create(
                area=area,
                voltage=voltage,
                first_bill_month=f.day(f"{month}-01"),
                unit=Decimal(unit),
                compensation=Decimal("0.03"),
                decommissioning=Decimal("0.02"),
            )


def test_a_bill_freezes_its_particulars():
    enter_figures()
    f.add_fuel_prices("2026-03")
    invoice = f.make_invoice()
    for model in (OutageContact, WheelingUnit, RetailerTexts):
        model.objects.all().delete()
    rows = dict(word_particulars(Invoice.objects.get(pk=invoice.pk)))
    f.add_total(invoice.contract, 260, "2026-02-10", "2026-03-10")
    f.run_bills("2026-03")
    next_unit = f.invoice_of(invoice.contract, "2026-03").bill.parts[0].fuel.unit
    assert rows.pop("Next month's fuel unit") == f"{next_unit:+} yen/kWh"
    assert rows == {
        "In a power cut": "見本電力ネットワーク株式会社04\n0120-000-000",
        "Meter read on": "10 Feb 2026",
        "Next reading": "10 Mar 2026",
        "Wheeling charge": "2,368 yen (260 kWh × 9.11 yen), a guide to what the bill already includes. "
        "Of that, nuclear compensation is 7 yen (260 kWh × 0.03 yen) "
        "and decommissioning 5 yen (260 kWh × 0.02 yen).",
        "Late interest": "10% a year from the day after the due date, on the bill without tax and levy. "
        "None is charged if you pay within 10 days of the due date.",
        "Retail registration number": "A0000",
    }
    assert not missing(statement_html(invoice), "託送料金相当額 2,368円 次回検針予定日 A0000 0120-000-000")


def test_what_is_not_known_is_not_printed(settings):
    settings.LATE_INTEREST_RATE = Decimal(0)
    FuelPrices.objects.filter(window_start=date(2025, 10, 1)).delete()
    assert list(dict(word_particulars(f.make_invoice()))) == ["Meter read on", "Next reading"]
    assert list(dict(word_particulars(f.make_invoice(end="2026-02-10")))) == ["Meter read on"]


def test_more_bills_read_the_figures_no_more_often():
    enter_figures()
    for _ in range(4):
        f.add_total(f.make_contract())
    with CaptureQueriesContext(connection) as queries:
        f.run_bills()
    assert Invoice.objects.count() == 4
    assert sum('"papers_' in query["sql"] for query in queries) == 3


@pytest.mark.parametrize("sample", [samples.busiest_high_voltage, samples.tapros_in_two_seasons])
def test_a_busy_correction_with_long_names_and_all_particulars_is_one_page(sample):
    enter_figures()
    invoice = sample()
    header = invoice.header
    header.name, header.address, header.site_address = "見本" * 25, "見本県" * 25, "見本市" * 25
    header.particulars.next_reading, header.particulars.next_fuel_unit = date(2025, 11, 10), Decimal("-8.88")
    invoice.replaces, invoice.reason = f.make_invoice(), "検針値の訂正"
    (text,) = pages_of(invoice)
    assert not missing(text, "（訂正） 託送料金相当額 停電時の連絡先 延滞利息 -8.88円/kWh")


@pytest.mark.parametrize("length", [47, 70])
def test_a_long_particular_stays_within_the_line(length):
    enter_figures()
    invoice = f.make_invoice()
    invoice.header.particulars.grid_company = "電" * length
    invoice.header.particulars.outage_phone = "話" * 13
    (page,) = PdfReader(BytesIO(statement_pdf(invoice))).pages
    lines = [line for line in page.extract_text().splitlines() if "電電" in line or "話話" in line]
    assert "".join(lines).count("話") == 13
    assert max(len(line.replace(" ", "")) for line in lines) <= 72
