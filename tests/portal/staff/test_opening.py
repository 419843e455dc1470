from datetime import date

import pytest
from django.contrib import admin
from django.contrib.auth.models import Group, User
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone
from django.utils.html import strip_tags

from billing.contracts.models import Contract, Customer
from billing.invoicing.models import Invoice
from billing.opening.models import Tick
from billing.opening.peaks import missing_peaks
from billing.receivables.models import LedgerEntry, PointsEntry, Receivable
from billing.statements.wording import word_bill
from billing.uploads.models import Upload
from portal.api.tokens import make_customer_token
from portal.staff.core.components import admin_url
from portal.staff.users.roles import CLERK, update_roles
from tests.portal.staff.conftest import errors_of, logged_in
from tests.support import factories as f
from tests.support import money
from tests.support.market_plans import publish
from tests.support.opening import balance, carry_over


@pytest.fixture
def office(db):
    update_roles()
    user = User.objects.create_user("clerk", is_staff=True)
    user.groups.add(Group.objects.get(name=CLERK.name))
    return logged_in(user)


@pytest.fixture
def factory(db):
    """A contract whose power follows demand, three periods of which another system billed."""
    return f.make_contract(
        "milife-hv-business", start="2025-10-10", first_bill_month=date(2026, 2, 1), rates=f.HV_RATES
    )


@pytest.fixture
def migrated(db, tmp_path):
    """A contract with every sort of balance, and a first bill."""
    contract = f.make_contract(code="K1")
    rows = [
        "K1,請求/7,2025-12-25,5000,9",
        "K1,B,2026-01-25,800,",
        "K1,C,,-100,",
        "K1,,,,5",
        "K1,V,2026-01-25,1,",
    ]
    carry_over(tmp_path, *rows)
    money.pay(balance("請求/7"), 1000)
    money.void(balance("V"))
    f.add_total(contract)
    f.run_bills(today="2026-02-12")
    return contract


def steps_to_do(client):
    rows = client.get(admin_url(Tick, "changelist")).context["panels"][0].rows
    return [strip_tags(step).partition(". ")[2] for state, step, _ in rows if "To do" in state]


def tick_all(client):
    url = admin_url(Tick, "tick")
    fields = client.get(url).context["form"].visible_fields()
    return client.post(url, {field.name: "on" for field in fields})


def test_the_checklist_leads_from_an_empty_database_to_the_first_run(office):
    assert admin_url(Tick, "changelist") + '">Open the checklist' in office.get("/admin/").text
    assert steps_to_do(office)[:2] == ["Enter the issuer", "Upload contracts"]
    f.make_issuer()
    contract = f.make_contract(start="2024-01-10", **money.ACCOUNT)
    assert steps_to_do(office)[:3] == [
        "Enter the consignor of direct debits",
        "Say from which month Meisai bills",
        "Tick the totals",
    ]
    money.set_consignor()
    Contract.objects.update(first_bill_month=date(2026, 2, 1))
    tick_all(office)
    assert steps_to_do(office) == ["Upload meter data", "Start a dry run", "Start a bill run"]
    f.add_total(contract)
    f.run_bills()
    assert steps_to_do(office) == []
    assert "No bill has been issued" not in office.get("/admin/").text


def test_a_tick_stands_only_for_the_figure_that_was_seen(office, tmp_path):
    f.make_contract(code="K1")
    tick_all(office)
    carry_over(tmp_path, "K1,A,2025-12-25,5000,")
    assert "Was 0 when ticked" in office.get(admin_url(Tick, "changelist")).text
    carry_over(tmp_path, "K1,B,2025-12-25,300,")
    stale = office.post(admin_url(Tick, "tick"), {"debt=5000": "on"})
    assert "just changed" in errors_of(stale)["__all__"]
    tick_all(office)
    money.pay(balance("A"))
    assert "Tick the totals" not in steps_to_do(office)


def test_ticks_are_read_in_the_readers_language(office, settings):
    f.make_contract()
    tick_all(office)
    office.cookies[settings.LANGUAGE_COOKIE_NAME] = "ja"
    page = office.get(admin_url(Tick, "changelist")).text
    assert "お客さま数" in page and "Number of customers" not in page and "Current contracts" not in page


def test_all_missing_peaks_are_asked_for_at_once(office, factory):
    url = admin_url(Tick, "peaks")
    names = [field.name for field in office.get(url).context["form"].visible_fields()]
    assert len(names) == 3
    assert list(errors_of(office.post(url, {names[0]: "120", names[1]: "many"}))) == [names[1]]
    office.post(url, {names[0]: "120", names[1]: "１３５"})
    assert "Enter earlier peaks" in steps_to_do(office)
    office.post(url, {names[2]: "0"})
    f.add_total(factory, 20000, peak_kw=100, power_factor=100)
    f.add_fuel_prices("2026-02")
    f.run_bills()
    assert "135kW" in str(word_bill(f.invoice_of(factory).bill)).replace(" ", "")


def test_the_file_of_missing_peaks_is_filled_in_and_imported(office, factory, clerk, tmp_path):
    url = admin_url(Tick, "peaks_file")
    assert clerk("view_tick").get(url).status_code == 403
    heading, *rows = office.get(url).getvalue().decode().splitlines()
    (tmp_path / "peaks.csv").write_text("\n".join([heading, *(f"{row}120" for row in rows)]))
    f.command("import_usage", tmp_path / "peaks.csv")
    assert (len(rows), missing_peaks(date(2026, 2, 1))) == (3, [])


def test_no_peak_is_asked_of_a_plan_that_has_no_size(factory):
    publish("flat", size=None, basic=None)
    f.make_contract("flat", start="2025-06-10", first_bill_month=date(2026, 2, 1))
    assert {peak.contract_code for peak in missing_peaks(date(2026, 2, 1))} == {factory.code}


def test_a_clerk_uploads_balances(office, as_if_committed):
    f.make_contract(code="K1")
    file = SimpleUploadedFile(
        "残高.csv", "契約ID,請求書番号,支払期限,残高\nK1,A-1,2025/12/25,5000\n".encode("cp932")
    )
    page = office.post(admin_url(Upload, "balances"), {"file": file}, follow=True)
    assert "5,000" in page.text
    assert not Invoice.objects.exists()
    office.post(admin_url(Upload, "decide", Upload.objects.get().pk), {"confirm": ""})
    assert money.outstanding(balance("A-1")) == 5000


def test_a_contract_with_only_a_balance_can_still_be_put_right(office, tmp_path):
    url = admin_url(Contract, "change", f.make_contract(code="K1").pk)
    carry_over(tmp_path, "K1,A,2025-12-25,5000,")
    fields = office.get(url).context["adminform"].form.fields
    assert {"customer", "point", "start", "reading_day"} - fields.keys() == {"customer"}


def test_every_staff_page_of_a_balance_opens(office, migrated):
    assert "請求/7" in office.get(admin_url(Invoice, "changelist")).text
    for model in (Invoice, Receivable, LedgerEntry, PointsEntry, Contract, Customer):
        assert office.get(admin_url(model, "changelist")).status_code == 200
        for record in model.objects.all():
            assert office.get(admin_url(model, "change", record.pk)).status_code == 200
    for record in (balance("請求/7"), balance("請求/7").receivable):
        for page in admin.site.get_model_admin(type(record)).action_pages:
            url = admin_url(record, page.slug, *([record.pk] if page.per_record else []))
            assert office.get(url).status_code in (200, 404), url
    assert office.get(admin_url(Invoice, "pdf", balance("B").pk)).status_code == 404


def test_the_customer_sees_a_balance_under_its_reference(migrated):
    user, old = migrated.customer.user, balance("請求/7")
    client = logged_in(user)
    for url in ("/invoices/", f"/invoices/{old.number}/"):
        assert "請求/7" in client.get(url).text
    pages = [f"/invoices/{number}/" for number in Invoice.objects.values_list("number", flat=True)]
    for url in ("/", "/payments/", "/points/", "/plans/", "/usage/", "/contracts/", *pages):
        assert client.get(url).status_code == 200, url
    assert client.get(f"/invoices/{old.number}.pdf").status_code == 404
    assert client.get(f"/invoices/{old.number}/change/").url == f"/invoices/{old.number}/"
    assert logged_in(f.make_customer().user).get(f"/invoices/{old.number}/").status_code == 404
    payment = LedgerEntry.objects.get(kind="payment")
    assert client.get(f"/payments/{payment.pk}/receipt.pdf").content.startswith(b"%PDF")


def test_the_api_shows_a_balance_under_its_reference(migrated, client):
    secret = make_customer_token(owner=migrated.customer.user, name="a", expires_on=None, now=timezone.now())
    headers = {"Authorization": f"Bearer {secret}"}
    assert "請求/7" in str(client.get("/api/v1/invoices", headers=headers).json())
    found = client.get(f"/api/v1/invoices/{balance('請求/7').number}", headers=headers).json()
    assert (found["kind"], found["reference"], found["amount_due"], found["tax"]) == (
        "opening",
        "請求/7",
        5000,
        0,
    )
