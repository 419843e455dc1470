"""The price list and its simulator."""

from datetime import date

import pytest
from django.utils import timezone

from billing.quotes.pricing import price_quote
from billing.quotes.schema import QuoteRequest
from tariffs.book import TariffBook
from tariffs.models import FuelPrices, Plan
from tests.support.market_plans import add_spot, publish

ASKED = {"area": "04", "size": "30A", "kwh": "２６０"}


def cards(client, **query):
    return {card.listed.plan.code: card for card in client.get("/prices/", query).context["cards"]}


def test_only_open_plans_with_published_prices_are_listed(client, settings):
    Plan.objects.filter(code="greena-power").update(withdrawn_from=date(2027, 1, 1))
    assert set(cards(client)) == {"nanaco-eco-b", "nanaco-eco-c", "greena-night-a", "tapros-power"}
    settings.SIGNUP_PLANS = ["nanaco-eco-b", "milife-hv-business"]
    assert set(cards(client)) == {"nanaco-eco-b"}
    assert client.get("/prices/tapros-power/").status_code == 404


@pytest.mark.parametrize("path", ["/prices/", "/prices/nanaco-eco-b/", "/apply/", "/apply/link/"])
def test_the_setting_turns_the_pages_off(client, settings, path):
    assert client.get(path).status_code == 200
    settings.SIGNUP = False
    assert client.get(path).status_code == 404


def test_an_estimate_is_what_the_month_would_be_billed(client):
    found = cards(client, **ASKED)
    assert set(found) == {"nanaco-eco-b", "nanaco-eco-c"}
    bill = found["nanaco-eco-b"].estimate.bill
    assert (bill.total, bill.points) == (6968, 26)
    assert not found["nanaco-eco-c"].asked


def test_a_power_plan_agrees_with_a_quote(client):
    asked = {"start": "2026-01-01", "end": "2026-02-01", "contract": {"kw": "0.5"}, "usage": {"kwh": 90}}
    for code, card in cards(client, area="02", size="0.5kW", kwh=90).items():
        assert card.estimate.bill.total == price_quote(TariffBook(), QuoteRequest(plan=code, **asked)).total


def test_an_announced_rise_is_shown_with_its_cost(client):
    plan = Plan.objects.get(code="nanaco-eco-b")
    document = plan.versions.get().document
    document["basic"]["table"]["30"] = "958.00"
    plan.versions.create(effective_from=date(2026, 5, 1), document=document, published_at=timezone.now())
    assert (
        "change on 1 May 2026. The same month would then cost 7,068 yen" in client.get("/prices/", ASKED).text
    )


def test_time_bands_are_asked_for_and_never_guessed(client):
    assert not cards(client, area="06", size="6kW", kwh=400)["greena-night-a"].asked
    page = client.get("/prices/greena-night-a/", {"size": "12kW", "kwh0": 50, "kwh1": 150, "kwh2": 200})
    lines = page.context["card"].estimate.bill.lines
    assert [str(line.amount) for line in lines[:4]] == ["2992.00", "1366.50", "3583.50", "3240.00"]


def test_without_recent_fuel_prices_there_is_no_estimate(client):
    FuelPrices.objects.all().delete()
    assert "We cannot estimate" in client.get("/prices/", ASKED).text


@pytest.mark.parametrize(
    "bad", [{"kwh": "-1"}, {"kwh": "9" * 400}, {"kwh": "1e9"}, {"size": "35A"}, {"area": "99"}]
)
def test_bad_figures_are_refused_at_their_field(client, bad):
    assert set(client.get("/prices/", ASKED | bad).context["form"].errors) == set(bad)


def test_plans_without_a_size_are_estimated_from_kwh_alone(client):
    publish("block"), publish("market")
    add_spot("2026-01-01", "2026-02-01", ("15.41", "5.00"))
    found = cards(client, area="06", kwh=260)
    # 15 yen, and the mean of 18.20 and 5.90, less 4.50 of support; then 1,034 of levy.
    assert found["market"].estimate.bill.total == 5863 + 1034
    # 6,230.03 + 33.66 + 245 × 2.24 − 1,170
    assert found["block"].estimate.bill.total == 5642 + 1034
    assert "6,676 yen" in client.get("/prices/block/", {"kwh": 260}).text
