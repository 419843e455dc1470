"""Quotes, plans, contracts and invoices."""

import json
from datetime import date

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from billing.receivables.models import Receivable
from billing.receivables.payments import record_payment
from billing.statements.pdf.storage import statement_pdf
from tariffs.models import Plan
from tariffs.terms import read_terms
from tests.portal.api.conftest import QUOTE, customer_client, fault
from tests.portal.customer.records import make_high_voltage_invoice
from tests.support.factories import HV_RATES, add_half_hours, command, make_contract, make_invoice


def numbers(client, **query):
    return [item["number"] for item in client.get("/invoices", query).json()["items"]]


def test_a_quote_is_the_commands_answer(api, tmp_path):
    (tmp_path / "quote").write_text(json.dumps(QUOTE))
    assert api.quote(QUOTE).json() == json.loads(command("quote", str(tmp_path / "quote")))


def test_numbers_are_read_exactly(api):
    # As a float this is 260.5, which rounds up.
    assert api.quote(json.dumps(QUOTE).replace("260", "260.49999999999999999999")).json()["kwh"] == 260


@pytest.mark.parametrize(
    ("change", "field"),
    [({"plan": "none"}, "plan"), ({"usage": {"kwh": -1}}, "usage.kwh"), ({"usag": {}}, "usag")],
)
def test_a_refused_quote_names_the_key(api, change, field):
    assert fault(api.quote(QUOTE | change)) == (422, field)


def test_every_plans_terms_come_back_whole(api):
    listed = api.get("/plans").json()["items"]
    assert {plan["code"] for plan in listed} == set(Plan.objects.values_list("code", flat=True))
    for plan in Plan.objects.all():
        versions = api.get(f"/plans/{plan.code}").json()["versions"]
        assert [read_terms(each["terms"]) for each in versions] == [
            each.terms for each in plan.versions.all()
        ]


def test_drafts_are_not_shown(api):
    plan, unpublished = Plan.objects.get(code="nanaco-eco-b"), Plan.objects.create(code="new", name_ja="見本")
    document = plan.versions.get().document
    for each in (plan, unpublished):
        each.versions.create(effective_from=date(2030, 1, 1), document=document)
    assert len(api.get("/plans/nanaco-eco-b").json()["versions"]) == 1
    assert api.get("/plans/new").status_code == 404
    assert "new" not in [each["code"] for each in api.get("/plans").json()["items"]]


def test_a_contract_shows_no_whole_card_or_account_number(api):
    make_contract(code="東/1", account_number="7654321", nanaco="7600999988887777")
    detail = api.get("/contracts/%E6%9D%B1/1").json()
    assert (detail["nanaco"], detail["debit_account"]) == ("**** 7777", "**** 321")
    assert api.get("/contracts").json()["items"] == [detail]
    assert "7654321" not in str(detail)
    assert "76009999" not in str(detail)


def test_contracts_are_filtered_and_give_exact_prices(api):
    make_contract()
    contract = make_contract("milife-hv-business", rates=HV_RATES, kw=600)
    for query in ({"customer_id": contract.customer.code}, {"supply_point": contract.supply_point.number}):
        (found,) = api.get("/contracts", query).json()["items"]
        assert (found["conditions"][0]["kw"], found["conditions"][0]["rates"]) == ("600", HV_RATES)


def test_paging_gives_each_record_once(api):
    codes = [make_contract().code for _ in range(4)]
    first = api.get("/contracts", {"limit": 2}).json()
    last = api.get("/contracts", {"limit": 2, "cursor": first["next_cursor"]}).json()
    assert [item["contract_id"] for item in first["items"] + last["items"]] == codes
    assert last["next_cursor"] is None


@pytest.mark.parametrize("path", ["/contracts", "/invoices"])
def test_longer_lists_take_no_more_queries(api, invoice, path):
    def queries():
        with CaptureQueriesContext(connection) as captured:
            api.get(path)
        return len(captured)

    api.get(path)
    before = queries()
    make_invoice()
    make_high_voltage_invoice()
    assert queries() == before


def test_half_hours_stay_within_the_contracts_own_days(api):
    contract = make_contract(start="2026-01-10", end="2026-01-12")
    add_half_hours(contract, 196, start="2026-01-01", end="2026-01-11")
    add_half_hours(contract, 999, start="2026-01-12", end="2026-01-20")
    path = f"/contracts/{contract.code}/half-hours"
    assert api.get(path, {"start": "2026-01-01", "end": "2026-02-01"}).json()["days"] == [
        {"day": "2026-01-10", "kwh": ["0.196"] * 48, "from_hourly": False},
        {"day": "2026-01-11", "kwh": [None] * 48, "from_hourly": False},
    ]
    assert api.get(path, {"start": "2026-01-13", "end": "2026-01-20"}).json()["days"] == []
    assert fault(api.get(path, {"start": "2026-01-01", "end": "2027-01-03"})) == (422, "end")
    assert fault(api.get(path, {"start": "2026-01-11", "end": "2026-01-11"})) == (422, "end")
    assert fault(api.get(path, {"end": "2026-01-11"})) == (422, "start")


def test_an_invoice_agrees_with_the_export_and_has_its_pdf(api, invoice):
    exported = json.loads(command("export_invoices", "--month", "2026-02"))
    del exported["id"]
    detail = api.get(f"/invoices/{invoice.number}").json()
    assert {key: detail[key] for key in exported} == exported
    assert api.get(f"/invoices/{invoice.number}.pdf").content == statement_pdf(invoice)


def test_invoices_show_and_filter_by_payment(api):
    invoices = {state: make_invoice() for state in ("paid", "unpaid", "overdue")}
    day = date(2026, 2, 20)
    for state, amount in (("paid", 6968), ("overdue", 968)):
        record_payment(invoice=invoices[state], amount=amount, paid_on=day, method="other", today=day)
    Receivable.objects.filter(invoice=invoices["unpaid"]).update(due_on=timezone.localdate())
    Receivable.objects.filter(invoice=invoices["overdue"]).update(due_on=day)
    assert [item["payment"] for item in api.get("/invoices").json()["items"]] == [
        {"state": "paid", "outstanding": 0, "settled_on": "2026-02-20"},
        {"state": "unpaid", "outstanding": 6968, "settled_on": None},
        {"state": "overdue", "outstanding": 6000, "settled_on": None},
    ]
    for state, invoice in invoices.items():
        assert numbers(api, payment=state) == [invoice.number]
        assert numbers(api, contract_id=invoice.contract.code, bill_month="2026-02") == [invoice.number]
        assert numbers(api, customer_id=invoice.customer.code) == [invoice.number]
    assert numbers(api, bill_month="2026-03") == []


def test_a_correction_links_its_documents(api, invoice):
    invoice.contract.supply_point.totals.update(kwh=300)
    command(
        "rebill", "--contract", invoice.contract.code, "--month", "2026-02", "--reason", "誤針", "--no-send"
    )
    old, cancellation, new = (api.get(f"/invoices/{number}").json() for number in numbers(api))
    assert (old["status"], old["payment"], cancellation["payment"]) == ("cancelled", None, None)
    assert (cancellation["cancels"], cancellation["total"]) == (invoice.number, -6968)
    assert (new["replaces"], new["reason"], new["kwh"]) == (invoice.number, "誤針", 300)
    assert numbers(api, status="issued") == [new["number"]]
    assert numbers(api, payment="paid") == []


def test_a_customer_sees_only_their_own(invoice):
    other, client = make_invoice(), customer_client(invoice.customer)
    assert numbers(client) == [invoice.number]
    assert numbers(client, customer_id=other.customer.code) == []
    assert [item["contract_id"] for item in client.get("/contracts").json()["items"]] == [
        invoice.contract.code
    ]
    for path in (
        f"/invoices/{other.number}",
        f"/invoices/{other.number}.pdf",
        f"/contracts/{other.contract.code}",
        f"/contracts/{other.contract.code}/half-hours?start=2026-01-10&end=2026-01-11",
    ):
        response = client.get(path)
        assert (response.status_code, response.json()) == (404, client.get("/invoices/none").json())
