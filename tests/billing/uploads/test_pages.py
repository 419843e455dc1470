import hashlib
import io

import pytest
from django.core.files.storage import default_storage
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from openpyxl import load_workbook

from billing.contracts.models import Contract, SupplyPoint
from billing.invoicing.models import Flag, Invoice
from billing.metering.models import PeriodTotal, UsageImport, UsageMonth
from billing.receivables.models import PaymentImport
from billing.uploads.blank_forms import BLANK_FORMS
from billing.uploads.models import Upload
from portal.staff.core.components import admin_url
from tariffs.models import FuelPrices
from tests.billing.contracts.rows import BANK, home, write_rows
from tests.billing.metering.files import (
    OTHER_POINT,
    POINT,
    UNKNOWN_POINT,
    WATT_HOURS,
    grid,
    grid_point,
    split_point,
    wide,
)
from tests.billing.metering.test_importing import REVISED, interleaved
from tests.support import factories
from tests.support.money import outstanding

FUEL = "window_start,window_end,crude,lng,coal\n2025-09,2025-11,99000,99000,30000\n"
NEW_POINT = "0400000000000000009999"
FOR_THE_PLAN = dict.fromkeys(["amperes", "契約電流"], "30") | dict.fromkeys(
    ["nanaco", "nanaco番号"], "7600123456789012"
)
FILLED_IN = {
    "half-hours": (UsageMonth, [POINT, "2025/4/1", *[0.5] * 48]),
    "period-totals": (PeriodTotal, [POINT, "2025/4/1", "2025/5/1", "300"]),
    "contracts": (
        Contract,
        ["S1", "S1", "見本", "s@example.com", "見本町", NEW_POINT, "nanaco-eco-b", "2026/1/1", "1"],
    ),
    "balances": (Invoice, ["OLD", "A-1", "2026/1/5", "100"]),
    "fuel-prices": (FuelPrices, ["2030/1", "2030/3", "70000", "80000", "20000"]),
    "payments": (PaymentImport, ["202602-000001", "2026/3/1", "100"]),
}


def test_usage_is_previewed_then_imported_once(send, decide, stored):
    preview = send("usage", wide(), supply_point="０４-0000-0000-0000-0000-0001").text
    assert "A row per day, 48 half-hours" in preview
    assert "41.520" in preview
    assert not UsageMonth.objects.exists()
    assert "The file has been imported" in decide("confirm").text
    assert "not awaiting confirmation" in decide("confirm").text
    assert stored() == WATT_HOURS
    upload = Upload.objects.get()
    assert (upload.sha256, upload.decided_by) == (hashlib.sha256(wide().encode()).hexdigest(), "boss")
    assert UsageImport.objects.get().imported_by.username == "boss"
    assert default_storage.listdir("uploads") == ([], [])


def test_a_preview_shows_gaps_and_replacements_and_can_be_discarded(send, decide, stored):
    send("usage", wide(), supply_point=POINT)
    decide("confirm")
    preview = send("usage", REVISED, supply_point=POINT).text
    assert "Stored values that this replaces" in preview
    assert "Gaps in the file" in preview
    decide("discard")
    decide("confirm")
    assert stored() == WATT_HOURS
    assert default_storage.listdir("uploads") == ([], [])


def test_a_grid_message_is_previewed_and_imported_with_the_clerks_choice(send, decide, stored):
    content = grid(split_point(), grid_point(OTHER_POINT).replace("0.576", "-0.3"))
    preview = send("usage", content, split_supply="JP06425").text
    assert "Some supply points are left out" in preview
    assert f"{OTHER_POINT} is left out. 2026-01-01, slot 21" in preview
    decide("confirm")
    assert stored() == [50] * 96


def test_a_preview_names_the_invoices_that_rest_on_what_changes(send):
    invoice = factories.make_invoice()
    content = f"start,end,kwh\n{invoice.start},{invoice.end},999"
    assert invoice.number in send("usage", content, supply_point=invoice.contract.supply_point.number).text


def test_an_unknown_point_is_listed_and_the_rest_goes_in(send, decide, stored):
    assert f"{UNKNOWN_POINT} is not registered" in send("usage", interleaved(POINT, UNKNOWN_POINT)).text
    assert "Some supply points are left out" in decide("confirm").text
    assert stored() == WATT_HOURS


def test_problems_are_listed_and_all_can_be_downloaded(send, boss):
    page = send("payments", "invoice,paid_on,amount\n" + "202602-000001,2026-03-01,=x\n" * 150).text
    assert "Only the first 100 are listed" in page
    assert "Confirm and import" not in page
    lines = boss.get(admin_url(Upload, "problems", Upload.objects.get().pk)).text.splitlines()
    assert (len(lines), lines[1]) == (151, "Error,2,amount,“=x” is not a number.")


def test_fuel_prices_show_each_plans_unit_and_flag_invoices(send, decide):
    invoice = factories.make_invoice()
    preview = send("fuel_prices", FUEL).text
    for text in (
        "Issued invoices that this affects: 1.",
        "99,000 is far from",
        "fuel adjustment by bill month",
    ):
        assert text in preview
    assert not FuelPrices.objects.filter(crude=99000).exists()
    decide("confirm")
    assert Flag.objects.get().invoice == invoice


def test_payments_are_recorded_in_the_name_of_who_confirmed(send, decide):
    invoice = factories.make_invoice()
    send("payments", "invoice,paid_on,amount\n202602-000001,2026-03-01,968")
    assert outstanding(invoice) == 6968
    decide("confirm")
    assert (outstanding(invoice), PaymentImport.objects.get().imported_by) == (6000, "boss")


def test_a_statements_preview_names_what_it_leaves_out(send, decide):
    invoice = factories.make_invoice()
    rows = "2026/3/1,202602000001,,968,\n2026/3/1,<b>ﾐﾎﾝ,,1500,\n2026/3/1,ATM,100,,"
    preview = send("payments", "日付,摘要,出金,入金,担当\n" + rows).text
    for words in ("Bank statement", "holding account", "1,500 yen from “&lt;B&gt;ミホン”", "not read: 担当"):
        assert words in preview
    assert "supply points are left out" not in preview
    assert "in these rows: 4." in decide("confirm").text
    assert outstanding(invoice) == 6000


@pytest.mark.parametrize("language", ["ja", "en"])
@pytest.mark.parametrize("name", BLANK_FORMS)
def test_a_template_imports_once_it_is_filled_in(boss, send, decide, name, language):
    factories.make_invoice(code="OLD")
    SupplyPoint.objects.get_or_create(number=POINT)
    boss.cookies["django_language"] = language
    book = load_workbook(io.BytesIO(boss.get(admin_url(Upload, "template", name)).content))
    model, row = FILLED_IN[name]
    book.active.append(row)
    for cell in book.active[1]:
        if cell.value in FOR_THE_PLAN:
            book.active.cell(2, cell.column, FOR_THE_PLAN[cell.value])
    assert book.active.column_dimensions["A"].number_format == "@"
    content, before = io.BytesIO(), model.objects.count()
    book.save(content)
    send(BLANK_FORMS[name].kind, content.getvalue())
    assert [problem.message for problem in Upload.objects.get().problems.all()] == []
    assert model.objects.count() == before
    decide("confirm")
    assert model.objects.count() == before + 1


def test_a_file_that_is_too_large_is_refused_unread(boss):
    file = SimpleUploadedFile("large.csv", bytes(3 * 2**20))
    boss.handler.enforce_csrf_checks = True
    boss.get(admin_url(Upload, "fuel_prices"))
    response = boss.post(admin_url(Upload, "fuel_prices"), {"file": file})
    assert (response.status_code, "larger than 2.0" in response.text) == (413, True)
    assert not response.wsgi_request._read_started


def test_an_upload_needs_its_csrf_token(admin_user):
    client = Client(enforce_csrf_checks=True)
    client.force_login(admin_user)
    file = SimpleUploadedFile("f.csv", FUEL.encode())
    assert client.post(admin_url(Upload, "fuel_prices"), {"file": file}).status_code == 403


def test_staff_reach_only_the_kinds_that_they_may_import(send, clerk):
    send("fuel_prices", FUEL)
    pk, other = Upload.objects.get().pk, clerk("add_paymentimport")
    assert "見本.csv" not in other.get(admin_url(Upload, "changelist")).text
    assert "見本.csv" not in other.get(admin_url(Upload, "change", pk), follow=True).text
    assert other.get(admin_url(Upload, "problems", pk)).status_code == 403
    assert other.get(admin_url(Upload, "fuel_prices")).status_code == 403
    assert other.post(admin_url(Upload, "decide", pk), {"confirm": ""}).status_code == 403
    assert other.get(admin_url(Upload, "payments")).status_code == 200


def test_a_preview_of_contracts_names_banks_and_what_was_not_read(send, tmp_path):
    row = home(**BANK | {"bank_code": "5", "branch_code": "1", "担当": "見本"})
    preview = send("contracts", write_rows(tmp_path / "contracts.csv", [row]).read_text()).text
    assert all(text in preview for text in ("0005 三菱UFJ", "001 本店", "were not read: 担当"))


def test_the_preview_names_usage_that_the_contract_could_not_have_drawn(send):
    number = factories.make_contract().supply_point.number
    preview = send("usage", f"supply_point,start,end,kwh\n{number},2026/1/10,2026/2/10,26000".encode()).text
    assert f"{number} has 26,000 kWh from 2026-01-10 to 2026-02-10, but its contract cannot draw" in preview
