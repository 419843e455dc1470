import csv
import io
import zipfile
from datetime import date
from urllib.parse import quote

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from billing.contracts.audit import Audit
from billing.contracts.models import Contract
from billing.invoicing.models import Invoice
from billing.workflows.lifecycle.moves import amend_contract
from portal.customer.file_names import statement_name
from tests.billing.contracts.conftest import load  # noqa: F401
from tests.billing.contracts.rows import home
from tests.portal.customer.records import add_earlier_months, copy_invoice, correct
from tests.support.factories import bill_months, invoice_of, make_contract, make_customer, make_invoice
from tests.support.money import pay


def name(client, contract, nickname):
    response = client.post(f"/sites/{contract.pk}/nickname/", {"nickname": nickname})
    contract.refresh_from_db()
    return response


def table(client, query=""):
    return list(csv.reader(io.StringIO(client.get(f"/sites.csv{query}").getvalue().decode("utf-8-sig"))))


def test_a_nickname_names_the_site_as_text_until_it_is_cleared(owner, invoice):
    name(owner, invoice.contract, " <i>本店</i> ")
    bill = f"/invoices/{invoice.number}/"
    for path in ("/", "/invoices/", bill, f"{bill}change/", "/usage/", "/plans/", "/points/", "/sites/"):
        page = owner.get(path).text
        assert "&lt;i&gt;本店&lt;/i&gt;" in page and "<i>" not in page, path
    name(owner, invoice.contract, "")
    assert invoice.contract.site_name == invoice.contract.site_address


@pytest.mark.parametrize("bad", ["あ" * 31, "a\nb", "a\x00", "a\x07"])
def test_a_bad_nickname_is_refused_on_its_field(owner, invoice, bad):
    name(owner, invoice.contract, "あ" * 30)
    assert list(name(owner, invoice.contract, bad).context["form"].errors) == ["nickname"]
    assert invoice.contract.nickname == "あ" * 30


def test_an_import_keeps_a_nickname_unless_the_customer_changes(db, load):  # noqa: F811
    load(home())
    Contract.objects.update(nickname="実家")
    load(home(nanaco="7100000000000002"))
    assert Contract.objects.values_list("nickname", "nanaco").get() == ("実家", "7100000000000002")
    load(home(customer_id="C2", email="other@example.jp"))
    assert Contract.objects.get().nickname == ""


def test_an_edit_by_staff_keeps_a_nickname_unless_the_customer_changes(db):
    contract, act = make_contract(), Audit(by="sample", at=timezone.now())
    Contract.objects.update(nickname="実家")
    amend_contract(contract=contract, act=act)
    assert Contract.objects.get().nickname == "実家"
    contract.customer = make_customer()
    amend_contract(contract=contract, act=act)
    assert Contract.objects.get().nickname == ""


def test_the_table_sums_only_ones_own_invoices_in_force(owner, invoice):
    add_earlier_months(invoice, 1)
    _, replacement = correct(invoice)
    copy_invoice(replacement, number="LATE", kind="one_offs", replaces=None, kwh=0, amount_due=32)
    copy_invoice(replacement, number="OLD", kind="opening", replaces=None, kwh=0, amount_due=5000)
    second = make_invoice(customer=invoice.customer, code="ZZ", nickname="=1+1").contract
    make_invoice()
    headings, first_row, second_row, every = table(owner)
    assert headings[3::2] == ["Total Used (kWh)", "January 2026 Used (kWh)", "February 2026 Used (kWh)"]
    assert first_row[3:] == ["520", "13968", "260", "6968", "260", "7000"]
    assert second_row == ["ZZ", "'=1+1", second.site_address, "260", "6968", "", "", "260", "6968"]
    assert every == ["All sites", "", "", "780", "20936", "260", "6968", "520", "13968"]
    assert owner.get("/sites/").context["rows"][0].cells == [(780, 20936), (520, 13968), (260, 6968)]


def test_the_table_steps_by_twelve_months(owner, invoice):
    add_earlier_months(invoice, 13)
    months, earlier, later = owner.get("/sites/").context["year"]
    assert (len(months), earlier, later) == (12, date(2025, 2, 1), None)
    assert owner.get("/sites/?month=2025-02").context["year"].later == date(2026, 2, 1)
    assert table(owner, "?month=2025-02")[-1][3:5] == ["520", "13936"]
    assert owner.get("/sites/?month=2031-01").status_code == 404


def test_more_sites_take_no_more_queries(owner, invoice):
    def queries():
        with CaptureQueriesContext(connection) as found:
            assert owner.get("/sites/").status_code == 200
        return len(found)

    few = queries()
    for serial in range(20):
        copy_invoice(invoice, number=f"N{serial}", contract=make_contract(customer=invoice.customer))
    assert queries() == few


def test_sites_can_be_named_before_the_first_bill(client):
    contract = make_contract()
    client.force_login(contract.customer.user)
    assert f"/sites/{contract.pk}/nickname/" in client.get("/sites/").text
    assert "No bills yet" in client.get("/usage/yen/").text
    assert client.get("/sites.csv").status_code == 404


def test_usage_in_yen_is_what_was_billed(owner, invoice):
    add_earlier_months(invoice, 12)
    Invoice.objects.filter(bill_month="2025-02-01").update(amount_due=5000)
    Invoice.objects.filter(bill_month="2026-01-01").update(status="cancelled")
    context = owner.get("/usage/yen/").context
    *_, january, february = context["chart"].bars
    assert (january.gap, february.cells) == (True, ["6,968", "5,000", "260"])
    assert context["billed"] == (11 * 260, 11 * 6968)


@pytest.mark.parametrize(
    ("site", "start"),
    [
        ("髙﨑 本店", "髙﨑_本店_"),
        ('../..\\a:b*?"<>|／c', "a_b_c_"),
        ("CON.txt", "CON_txt_"),
        ("-rf\u202egpj", "rf_gpj_"),
        ("★", ""),
        ("𠮷" * 200, "𠮷" * 40 + "_"),
    ],
)
def test_a_file_name_is_safe_on_any_system(site, start):
    invoice = Invoice(contract=Contract(site_address=site), bill_month=date(2026, 2, 1), number="7")
    assert statement_name(invoice) == f"{start}2026-02_7.pdf"


def test_pdfs_are_named_by_site_and_month(owner, invoice):
    name(owner, invoice.contract, "本店")
    correct(invoice)
    stem = f"本店_2026-02_{invoice.number}"
    header = owner.get(f"/invoices/{invoice.number}R.pdf")["Content-Disposition"]
    assert header == f"inline; filename*=utf-8''{quote(stem)}R.pdf"
    archive = zipfile.ZipFile(io.BytesIO(owner.get("/invoices/2026.zip").getvalue()))
    assert set(archive.namelist()) == {f"{stem}_cancelled.pdf", f"{stem}C_cancellation.pdf", f"{stem}R.pdf"}
    # Without the UTF-8 flag, Windows reads the names as Shift_JIS.
    assert all(member.flag_bits & 0x800 for member in archive.infolist())


@pytest.mark.parametrize("path", ["/", "/invoices/"])
def test_a_bills_card_has_kwh_and_the_change_and_is_filled_until_paid(client, path):
    contract = bill_months([420, 310])
    client.force_login(contract.customer.user)
    first, second = invoice_of(contract), invoice_of(contract, "2026-03")
    page = client.get(path).text
    assert "310 kWh" in page and f"−{first.amount_due - second.amount_due:,} yen on last month" in page
    assert "card-accent card-late" in page
    for invoice in (first, second):
        pay(invoice, invoice.amount_due)
    assert "card-accent" not in client.get(path).text
