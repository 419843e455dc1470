from datetime import UTC, date, datetime

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from billing.contracts.audit import Audit
from billing.invoicing.models import Invoice
from billing.notices.models import CustomerRequest
from billing.notices.requests import accept_request
from tests.billing.notices.conftest import publish
from tests.portal.customer.records import correct, make_high_voltage_invoice, make_invoice_in_parts
from tests.support.factories import (
    add_fuel_prices,
    add_half_hours,
    bill_months,
    invoice_of,
    make_contract,
    make_customer,
    make_invoice,
    run_bills,
)


@pytest.fixture(autouse=True)
def in_march_2026(monkeypatch):
    monkeypatch.setattr(timezone, "now", lambda: datetime(2026, 3, 20, tzinfo=UTC))


def log_in(client, contract):
    client.force_login(contract.customer.user)
    return contract


def option(contract, plan="nanaco-eco-b", size=40):
    return f"/plans/{contract.pk}/option/?plan={plan}&size={size}"


def addresses(invoice):
    contract = invoice.contract
    return [
        f"/invoices/{invoice.number}/change/",
        f"/plans/?contract={contract.code}",
        option(contract),
        f"/plans/{contract.pk}/move-out/",
    ]


def test_the_change_is_explained_with_its_figures(client):
    invoice = invoice_of(log_in(client, bill_months([310, 420])), "2026-03")
    difference = invoice.total - invoice_of(invoice.contract).total
    sentence = f"{difference:,} yen higher than that for February 2026, mainly because you used more"
    summary = client.get(f"/invoices/{invoice.number}/").text
    page = client.get(f"/invoices/{invoice.number}/change/").text
    for text in (sentence, "The fuel adjustment month by month", "+0.77 yen"):
        assert text in summary
    for text in (
        sentence,
        "31 days → 28 days",
        "10.00 kWh → 15.00 kWh",
        "+0.77 yen → +0.96 yen",
        "no bill for March 2025",
    ):
        assert text in page


def test_a_first_bill_has_no_summary_and_no_history(owner, invoice):
    page = owner.get(f"/invoices/{invoice.number}/").text
    assert "Why did my bill change?" not in page
    assert "month by month" not in page


def test_only_ones_own_live_invoices_are_compared(client):
    contract = log_in(client, bill_months([310, 420]))
    first, second = invoice_of(contract), invoice_of(contract, "2026-03")
    _, replacement = correct(first)
    assert f"/invoices/{replacement.number}/" in client.get(f"/invoices/{second.number}/change/").text
    assert client.get(f"/invoices/{first.number}/change/")["Location"] == f"/invoices/{first.number}/"
    Invoice.objects.filter(pk=replacement.pk).update(customer=make_customer())
    assert "no bill for February 2026" in client.get(f"/invoices/{second.number}/change/").text
    assert "On your one bill so far" in client.get("/plans/").text


def test_queries_do_not_grow_with_history(client):
    def counts(months):
        contract = log_in(client, bill_months([250] * months))
        invoice, found = contract.invoices.latest("bill_month"), []
        for path in [f"/invoices/{invoice.number}/", *addresses(invoice)]:
            with CaptureQueriesContext(connection) as queries:
                assert client.get(path).status_code == 200
            found.append(len(queries))
        return found

    assert counts(2) == counts(14)


def test_nobody_else_reads_or_asks(client, invoice, admin_user):
    wish = {"wished_on": "2026-04-10"}
    for path in addresses(invoice):
        assert client.get(path)["Location"].startswith("/accounts/login/")
        assert client.post(path, wish).status_code in (302, 405)
    for visitor in (admin_user, make_invoice().customer.user):
        client.force_login(visitor)
        assert [client.get(path).status_code for path in addresses(invoice)] == [404] * 4
        assert [client.post(path, wish).status_code for path in addresses(invoice)] == [405, 405, 404, 404]
        assert invoice.contract.code + " " not in client.get("/plans/").text
    assert not CustomerRequest.objects.exists()


def test_a_request_is_made_shown_and_withdrawn(owner, invoice):
    contract = invoice.contract
    page = owner.post(option(contract), {"wished_on": "2026-04-10"}, follow=True).text
    assert "Change of size → 40 A" in page
    assert "Send the request" not in owner.get(option(contract, size=50)).text
    asked = CustomerRequest.objects.get()
    withdraw = f"/notices/requests/{asked.pk}/withdraw/"
    assert owner.post(withdraw)["Location"] == f"/plans/?contract={contract.code}"
    owner.post(f"/plans/{contract.pk}/move-out/", {"last_day": "2026-04-02", "step": "send"})
    assert set(contract.requests.values_list("kind", "status")) == {
        ("size", "withdrawn"),
        ("move_out", "open"),
    }
    owner.force_login(make_invoice().customer.user)
    assert owner.post(f"/notices/requests/{contract.requests.latest('pk').pk}/withdraw/").status_code == 404


def test_an_accepted_change_becomes_what_is_compared_with(owner, invoice):
    owner.post(option(invoice.contract, "nanaco-eco-c", 7), {"wished_on": "2026-04-01"})
    accept_request(request=CustomerRequest.objects.get(), act=Audit(by="sample", at=timezone.now()))
    response = owner.get("/plans/")
    assert response.context["current"].size == "7 kVA"
    assert "as it will be from 10 Apr 2026" in response.text


def test_a_lock_is_explained_and_applies(client):
    contract = log_in(client, make_contract("greena-power", kw=5))
    path = option(contract, "greena-power", 4)
    response = client.get(path)
    assert "Another size can start from 10 Jan 2027." in response.text
    assert response.context["form"]["wished_on"].value() == date(2027, 1, 10)
    assert "cannot change before 10 Jan 2027." in client.post(path, {"wished_on": "2026-04-10"}).text
    assert not contract.requests.exists()
    assert client.post(path, {"wished_on": "2027-01-10"}).status_code == 302
    assert contract.requests.get().size == 4


@pytest.mark.parametrize(
    "query",
    [
        "",
        "plan=%00&size=NaN",
        "plan=nanaco-eco-b&size=35",
        "plan=tapros-power&size=5",
        "plan=nanaco-eco-b&size=30",
    ],
)
def test_an_option_that_is_not_on_offer_leads_back(owner, invoice, query):
    response = owner.post(f"/plans/{invoice.contract_id}/option/?{query}", {"wished_on": "2026-04-10"})
    assert response["Location"].startswith("/plans/?contract=")
    assert not CustomerRequest.objects.exists()


@pytest.mark.parametrize("day", ["", "soon", "0001-01-01", "9999-12-31", "2026-03-20"])
def test_a_silly_date_is_refused_on_its_field(owner, invoice, day):
    for path in addresses(invoice)[2:]:
        field = "last_day" if "move-out" in path else "wished_on"
        assert list(owner.post(path, {"wished_on": day}).context["form"].errors) == [field]


def test_silly_addresses_are_not_found(owner):
    for path in ("/plans/?contract=%00", f"/plans/{10**30}/option/", f"/plans/{10**30}/move-out/"):
        assert owner.get(path).status_code == 404


@pytest.mark.parametrize(
    ("make", "text"),
    [
        (make_contract, "No bills yet"),
        (lambda: make_contract(start="2026-05-01"), "No bills yet"),
        (lambda: make_contract("greena-night-a"), "Power set by demand"),
        (lambda: make_contract(end="2026-02-01"), "can no longer change"),
        (lambda: make_invoice_in_parts().contract, "we cannot check whether a smaller breaker would hold"),
        (lambda: make_high_voltage_invoice().contract, "Your agreed prices are used throughout"),
    ],
)
def test_each_kind_of_contract_gets_its_own_words(client, make, text):
    log_in(client, make())
    assert text in client.get("/plans/").text


def test_a_rise_in_contract_power_is_named_and_linked_to_its_half_hour(client):
    contract = log_in(client, make_contract("greena-night-a", start_kind="move_in"))
    add_half_hours(contract, 200, end="2026-04-10")
    for day, after, watt_hours in (
        ("2026-02-17", "2026-02-18", 10_000),
        ("2026-03-12", "2026-03-13", 15_000),
    ):
        add_half_hours(contract, [200] * 27 + [watt_hours] + [200] * 20, day, after)
    add_fuel_prices("2026-04")
    for month in ("2026-02", "2026-03", "2026-04"):
        run_bills(month)
    bill = f"/invoices/{invoice_of(contract, '2026-03').number}/"
    for page in (client.get(bill).text, client.get(f"{bill}change/").text):
        assert "mainly because your contract power went from 0.5 kW to 20 kW" in page
        assert "which added 3,960 yen" in page
        assert f"/usage/half-hours/?contract={contract.code}&amp;day=2026-02-17" in page
        assert "20 kW from 13:30 on 17 Feb 2026" in page


def test_three_phase_power_is_not_advised_by_the_household_rule(client):
    contract = log_in(client, make_contract("tapros-power", kw=8))
    add_half_hours(contract)
    run_bills()
    for path in ("/plans/", option(contract, "tapros-power", 4)):
        page = client.get(path).text
        assert "an electrician must change the equipment or the breaker" in page
        assert "10 A or 1 kVA" not in page


@pytest.mark.parametrize(
    ("plan", "size", "name"),
    [
        ("nanaco-eco-b", "amperes", "契約電流"),
        ("nanaco-eco-c", "kva", "契約容量"),
        ("tapros-power", "kw", "契約電力"),
    ],
)
def test_a_size_is_named_by_its_unit(client, settings, plan, size, name):
    add_fuel_prices("2026-02")
    invoice = make_invoice(plan=plan, **{size: 10})
    log_in(client, invoice.contract)
    client.cookies[settings.LANGUAGE_COOKIE_NAME] = "ja"
    assert f"<dt>{name}</dt>" in client.get(f"/invoices/{invoice.number}/").text
    assert f"お選びいただけるプランと{name}" in client.get("/plans/").text


def test_the_bill_page_leads_with_site_amount_payment_and_reason_and_folds_the_fuel_working(client):
    invoice = invoice_of(log_in(client, bill_months([310, 420])), "2026-03")
    page = client.get(f"/invoices/{invoice.number}/").text
    order = (
        invoice.header.site_address,
        f"{invoice.amount_due:,} yen",
        "How to pay",
        "mainly because",
        "Breakdown",
    )
    places = [page.index(text) for text in order]
    assert places == sorted(places)
    assert "Weigh the import prices" in page.split('<details class="card fold">')[1].split("</details>")[0]


def test_the_list_does_not_open_with_a_tiny_breaker_that_nothing_vouches_for(client):
    log_in(client, make_invoice(amperes=60).contract)
    context = client.get("/plans/").context
    assert (context["listed"][0].size, context["further"][0].size) == ("40 A", "10 A")


def test_the_comparison_says_which_announced_prices_it_uses(owner, invoice):
    publish("2026-06-01")
    for path in ("/plans/", option(invoice.contract)):
        assert "is priced at the new prices announced for 1 Jun 2026" in owner.get(path).text
