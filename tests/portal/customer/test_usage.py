import csv
import io
from datetime import date
from zipfile import ZipFile

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from billing.metering.models import UsageMonth
from billing.metering.store import MISSING
from portal.customer.urls import urlpatterns
from portal.customer.views import downloads
from tests.portal.customer.records import add_earlier_months
from tests.support.factories import HV_RATES, add_half_hours, make_contract, make_invoice, run_bills

PAGES = ["/usage/", "/usage/days/", "/usage/half-hours/"]
ROUTES = [route for route in urlpatterns if route.name.startswith("usage") or route.name == "invoices_zip"]
PATHS = [reverse(route.name, args=[2026] * len(route.pattern.converters)) for route in ROUTES]


@pytest.fixture(autouse=True)
def _today(monkeypatch):
    monkeypatch.setattr("django.utils.timezone.localdate", lambda *_: date(2026, 3, 20))


@pytest.fixture
def contract(client):
    """Billed for February, on a plan with time bands, and logged in."""
    contract = make_contract("greena-night-a", start_kind="move_in")
    add_half_hours(contract, 250)
    add_half_hours(contract, [250] * 37 + [3210] + [250] * 10, "2026-01-20", "2026-01-21")
    run_bills()
    client.force_login(contract.customer.user)
    return contract


def body(response):
    return b"".join(response.streaming_content) if response.streaming else response.content


def rows(response):
    return list(csv.reader(io.StringIO(body(response).decode("utf-8-sig"))))


@pytest.mark.parametrize("path", PATHS)
def test_only_the_owner_gets_it(client, contract, admin_user, path):
    query = {"contract": contract.code}
    response = client.get(path, query)
    assert response.status_code == 200 and body(response)
    assert "no-store" in response["Cache-Control"]
    for other in (make_invoice().customer.user, admin_user):
        client.force_login(other)
        assert client.get(path, query).status_code == 404
        assert contract.invoices.get().number.encode() not in body(client.get(path))
    client.logout()
    assert client.get(path)["Location"].startswith("/accounts/login/")


def test_other_occupants_days_are_nowhere(client):
    contract = make_contract(start="2026-01-20", end="2026-02-20")
    add_half_hours(contract, 7777, "2024-12-01", "2026-03-15")
    add_half_hours(contract, 250, "2026-01-20", "2026-02-20")
    client.force_login(contract.customer.user)
    for path in PAGES:
        chart = client.get(path).context["chart"]
        assert all(bar.beside is None for bar in chart.bars)
    assert [bar.cells[0] for bar in client.get("/usage/").context["chart"].bars] == ["252", "120"]
    days = client.get("/usage/days/", {"month": "2026-02"}).context["chart"].bars
    assert [bar.cells[0] for bar in days] == ["12.0"] * 21
    for query, count in [({}, 31), ({"month": "2026-02"}, 21), ({"month": "2026-03"}, 10)]:
        assert [row[1] for row in rows(client.get("/usage/half-hours.csv", query))[1:]] == [
            "0.250"
        ] * 48 * count
    assert [row[4] for row in rows(client.get("/usage/months.csv"))[1:]] == ["252.000", "120.000"]
    for day in ("2026-01-19", "2026-02-20"):
        assert client.get("/usage/half-hours/", {"day": day}).status_code == 404


def test_the_peak_is_marked_at_every_level(client, contract):
    path, names = "/usage/", []
    while path:
        [bar] = [bar for bar in client.get(path).context["chart"].bars if bar.mark]
        path = bar.href
        names.append(bar.name)
    assert names == ["February 2026", "Tue 20 Jan", "18:30"]
    assert "day=2026-01-20" in client.get("/usage/").context["peak_href"]


def test_gaps_and_hourly_values_are_said_to_be_so(client, contract):
    add_half_hours(contract, [MISSING] + [250] * 47, "2026-01-11", "2026-01-12")
    UsageMonth.objects.filter(month="2026-01-01").update(hourly_days=1 << 10)
    response = client.get("/usage/half-hours/", {"day": "2026-01-11"})
    assert [bar.gap for bar in response.context["chart"].bars] == [True] + [False] * 47
    assert "shown as gaps" in response.text and "taken by the hour" in response.text
    assert rows(client.get("/usage/half-hours.csv"))[49:51] == [
        ["2026-01-11 00:00:00", "", "Night time", "No data"],
        ["2026-01-11 00:30:00", "0.250", "Night time", "Hourly value, halved"],
    ]


@pytest.mark.parametrize("value", ["x", "\0", "0001-01-01", "9999-12-31", "9999-12", "2026-13", "9" * 5000])
def test_silly_parameters_are_not_found(client, contract, value):
    asked = [("/usage/", "month"), ("/usage/days/", "month"), ("/usage/half-hours.csv", "month")]
    for path, name in [*asked, ("/usage/half-hours/", "day"), ("/", "contract")]:
        assert client.get(path, {name: value}).status_code == 404


def test_totals_alone_give_months_but_no_days(owner):
    assert "one reading a month" in owner.get("/usage/").text
    assert "No figures by day" in owner.get("/usage/days/").text
    assert owner.get("/usage/half-hours.csv").status_code == 404


def test_a_reserve_shows_none_of_its_main_contracts_usage(client):
    main = make_contract("milife-hv-business", rates=HV_RATES)
    add_half_hours(main)
    reserve = make_contract(
        "milife-hv-reserve-a", kw=50, reserve="line", main_contract=main, supply_point=main.supply_point
    )
    client.force_login(reserve.customer.user)
    for path in ["/", *PAGES]:
        assert "counted under its main contract" in client.get(path).text
    assert client.get("/usage/months.csv").status_code == 404


@pytest.mark.parametrize("path", ["/", *PAGES])
def test_queries_do_not_grow_with_history_or_contracts(client, path):
    contract = make_contract("greena-night-a", start="2022-02-10", start_kind="move_in", code="A")
    add_half_hours(contract, start="2025-02-10", end="2026-03-20")
    run_bills()
    client.force_login(contract.customer.user)

    def count():
        with CaptureQueriesContext(connection) as queries:
            assert client.get(path).context["chart"]
        return len(queries)

    count()
    few = count()
    add_half_hours(contract, start="2022-02-10", end="2025-02-10")
    add_earlier_months(contract.invoices.get(), 30)
    for _ in range(6):
        make_invoice(customer=contract.customer)
    assert count() <= few


def test_a_years_pdfs_come_in_one_zip(owner, invoice):
    make_invoice()
    add_earlier_months(invoice, 2)
    assert "/invoices/2025.zip" in owner.get("/invoices/").text
    archive = ZipFile(io.BytesIO(body(owner.get("/invoices/2026.zip"))))
    names = [
        f"見本県見本市1-2-3_2026-01_202601-{invoice.pk:06}.pdf",
        f"見本県見本市1-2-3_2026-02_{invoice}.pdf",
    ]
    assert archive.namelist() == names
    assert archive.read(names[1]) == owner.get(f"/invoices/{invoice.number}.pdf").content
    for year in (0, 2024, 10**30):
        assert owner.get(f"/invoices/{year}.zip").status_code == 404


@pytest.mark.parametrize("limit", ["MOST_PDFS", "MOST_RENDERED"])
def test_too_large_a_zip_is_refused_with_a_way_out(owner, invoice, monkeypatch, limit):
    make_invoice(customer=invoice.customer)
    monkeypatch.setattr(downloads, limit, 1)
    assert "Please choose a contract" in owner.get("/invoices/2026.zip", follow=True).text
    assert body(owner.get("/invoices/2026.zip", {"contract": invoice.contract.code})).startswith(b"PK")
