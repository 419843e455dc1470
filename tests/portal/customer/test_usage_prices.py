from datetime import date
from decimal import Decimal

import pytest

from portal.demo.spot import add_sample_spot_prices
from tests.portal.customer.test_usage import rows
from tests.support import market_plans
from tests.support.factories import add_half_hours, invoice_of, make_contract, run_bills

# Cheapest from 11:00 to 14:00, and dearest in the day's last three hours.
DAY = ["10"] * 22 + ["0.01"] * 6 + ["10"] * 14 + ["20"] * 6


@pytest.fixture(autouse=True)
def _today(monkeypatch):
    monkeypatch.setattr("django.utils.timezone.localdate", lambda *_: date(2026, 2, 20))


@pytest.fixture
def billed_on(client, db):
    def log_in(code, **fields):
        market_plans.publish(code)
        market_plans.add_spot("2026-01-10", "2026-02-21", DAY)
        contract = make_contract(code, **fields)
        add_half_hours(contract, [200, 310, 170])
        run_bills(today="2026-02-12")
        client.force_login(contract.customer.user)
        return contract

    return log_in


def test_the_units_beside_the_use_add_up_to_the_bills_line(client, billed_on):
    invoice = invoice_of(billed_on("market"))
    page = client.get("/usage/half-hours/?day=2026-01-15")
    # 10 ÷ 0.931 × 1.1 is 11.815.
    assert page.context["chart"].bars[0].cells[:2] == ["0.200", "11.81"]
    assert "Source: Japan Electric Power Exchange (JEPX)" in page.text
    _headings, *slots = rows(client.get("/usage/half-hours.csv?month=2026-02"))
    cost = sum(Decimal(slot[1]) * Decimal(slot[4]) for slot in slots)
    (line,) = (line for line in invoice.bill.lines if line.kind == "market")
    assert line.amount <= cost < line.amount + Decimal("0.01")
    assert rows(client.get("/usage/half-hours.csv"))[-1][4:] == ["23.63", "JEPX"]


def test_tomorrows_prices_show_once_they_are_in(client, billed_on):
    billed_on("market")
    for path in ("/", "/usage/prices/"):
        page = client.get(path).text
        assert "11:00–14:00" in page
        assert "prices are not in yet" in page
    assert "21:00–24:00" in page
    assert "invented" not in page
    add_sample_spot_prices("06", date(2026, 2, 21), date(2026, 2, 22))
    page = client.get("/usage/prices/").text
    assert "prices are not in yet" not in page
    assert "These prices are invented" in page


def test_no_prices_are_shown_past_the_contracts_end(client, billed_on):
    billed_on("market", end="2026-02-21")
    assert [each["day"] for each in client.get("/usage/prices/").context["days"]] == [date(2026, 2, 20)]


@pytest.mark.parametrize(("code", "size"), [("block", {}), ("seasons", {"kva": 6})])
def test_other_plans_show_their_usage_and_no_prices(client, billed_on, code, size):
    invoice = invoice_of(billed_on(code, **size))
    for path in ("/usage/half-hours/", "/usage/yen/", "/usage/days/", "/usage/"):
        page = client.get(path)
        assert page.context["chart"].bars
        assert "/usage/prices/" not in page.text
    assert page.context["month"].use.kwh == invoice.kwh
    assert len(rows(client.get("/usage/half-hours.csv"))[1]) == 4
    assert "do not follow the market" in client.get("/usage/prices/").text
