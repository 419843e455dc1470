import pytest
from django.test import Client
from django.utils import timezone

from billing.contracts.models import Contract
from billing.invoicing.models import Hold
from billing.metering.models import UsageAgreement
from billing.statements.pdf.document import statement_html
from portal.staff.core.components import admin_url
from tests.portal.staff.conftest import errors_of
from tests.support import factories as f

CONSENT = {"agreed_by": "見本 花子", "agreed_on": "2026-02-15", "channel": "phone", "note": "staff only"}
REFERENCE = {"reference_kwh": "260", "choice": "reference:260", **CONSENT}


@pytest.fixture(autouse=True)
def without_typesetting(monkeypatch):
    monkeypatch.setattr("billing.statements.pdf.storage.typeset", lambda html: b"%PDF-")


@pytest.fixture
def held(db):
    contract = f.make_contract(start="2025-12-10", first_bill_month=f.day("2026-02-01"))
    f.add_total(contract, 260, "2025-12-10", "2026-01-10")
    f.run_bills()
    return contract


def page(contract, month="2026-02"):
    return admin_url(Contract, "agree", contract.pk, month=month)


def test_from_a_hold_to_the_statement(boss, held):
    url = admin_url(Hold, "agree", held.holds.get().pk)
    previous, last_year, *_ = boss.get(url).context["options"]
    assert (previous.choice, previous.total) == ("previous_month:260", "6,968 yen")
    assert (last_year.choice, last_year.working) == ("", "The customer was not supplied here in 2025-02.")

    done = boss.post(url, {"choice": previous.choice, **CONSENT}, follow=True)
    invoice, agreement = f.invoice_of(held), held.usage_agreements.get()
    assert f"Invoice {invoice.number} bills the agreed usage." in done.text
    assert (invoice.total, held.holds.count()) == (6968, 0)
    assert (agreement.agreed_by, agreement.recorded_by) == ("見本 花子", "boss")

    customer = Client()
    customer.force_login(held.customer.user)
    customer.cookies["django_language"] = "ja"
    for text in (statement_html(invoice), customer.get(f"/invoices/{invoice.number}/").text):
        assert "前月の使用量による" in text
        assert "÷ 31日 × 31日 = 260 kWh" in text
        assert "2026年2月15日" in text
        assert "staff only" not in text
    assert "÷ 31 days × 31 days = 260 kWh" in boss.get(admin_url(invoice, "change", invoice.pk)).text


def test_comparing_shows_every_method_and_stores_nothing(boss, held):
    inputs = {
        **{"load_0_name": "Pump", "load_0_kw": "2", "load_0_hours": "100"},
        **{"load_2_name": "Fan", "load_2_kw": "０．５", "load_2_hours": "20"},
        **{"replacement_kwh": "100", "replacement_days": "10", "reference_kwh": "260"},
        **{"metered_kwh": "208", "error_percent": "4", "onset": "known"},
    }
    response = boss.post(page(held), {"compare": "", **inputs})
    assert errors_of(response) == {}
    # 200 + 10; 100 ÷ 10 × 31; as read; 208 ÷ 1.04.
    assert [option.kwh for option in response.context["options"][3:]] == [
        f"{n} kWh" for n in (210, 310, 260, 200)
    ]
    assert "load_5_name" in response.context["form"].fields
    assert not UsageAgreement.objects.exists()


def test_equipment_names_stay_text(boss, held):
    load = {"load_0_name": "<b>Pump</b>", "load_0_kw": "2", "load_0_hours": "100"}
    done = boss.post(page(held), {"choice": "equipment:200", **load, **CONSENT}, follow=True)
    for text in (done.text, statement_html(f.invoice_of(held))):
        assert "&lt;b&gt;Pump&lt;/b&gt; 2 kW × 100" in text


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"choice": ""}, "Choose the method"),
        ({"reference_kwh": "261"}, "has changed since it was shown"),
        ({"reference_kwh": "-1"}, "negative"),
        ({"choice": "last_year:260"}, "not supplied"),
        ({"choice": "equipment:2", "load_0_name": "Pump", "load_0_kw": "2"}, "Hours used"),
        ({"agreed_by": ""}, "required"),
        ({"agreed_on": "2026-01-09"}, "from 2026-01-10 to today"),
        ({"agreed_on": "2098-01-01"}, "from 2026-01-10 to today"),
    ],
)
def test_bad_input_records_nothing(boss, held, changes, message):
    assert message in " ".join(errors_of(boss.post(page(held), REFERENCE | changes)).values())
    assert not UsageAgreement.objects.exists()


@pytest.mark.parametrize(
    ("month", "message"), [("2025-06", "no days"), ("2090-01", "is open until"), ("x", "valid date")]
)
def test_a_month_that_cannot_be_agreed_says_why(boss, held, month, message):
    for response in (boss.get(page(held, month)), boss.post(page(held, month), REFERENCE)):
        assert message in response.context["view"].month_form.errors["month"][0]


def test_a_billed_month_is_stored_but_not_billed_again(boss):
    invoice = f.make_invoice(273)
    contract = invoice.contract
    assert boss.get(page(contract)).context["form"].initial == {"metered_kwh": "273"}
    error = {"choice": "error_rate:260", "metered_kwh": "273", "error_percent": "5", "onset": "request"}
    too_early = boss.post(page(contract), {**error, **CONSENT, "raised_on": "2026-02-10"})
    assert "only from the period that includes 2026-02-10" in errors_of(too_early)["__all__"]

    done = boss.post(page(contract), {**error, **CONSENT, "raised_on": "2026-02-01"}, follow=True)
    assert f"Invoice {invoice.number} needs correcting" in done.text
    assert list(contract.invoices.values_list("kwh", flat=True)) == [273]

    withdraw = admin_url(UsageAgreement, "withdraw", contract.usage_agreements.get(kwh=260).pk)
    assert "needs correcting" not in boss.post(withdraw, {"reason": "Retested"}, follow=True).text
    assert contract.usage_agreements.get().ended_at <= timezone.now()


def test_a_time_of_use_plan_asks_for_the_bands_that_the_period_has(boss):
    rates = {"basic": "2000", "peak": "36", "day_summer": "35", "day_other": "34", "night": "27"}
    contract = f.make_contract("milife-hv-business-tou", rates=rates)
    f.add_fuel_prices("2026-02")
    figures = {"band_1": "200", "band_2": "60", "peak_kw": "5", "power_factor": "85"}
    assert list(boss.get(page(contract)).context["form"].figure_fields) == list(figures)
    boss.post(page(contract), REFERENCE | figures)
    invoice = f.invoice_of(contract)
    # 5 kW × 2,000; 200 × 34; 60 × 27.
    assert [line.amount for line in invoice.bill.lines if line.amount][:3] == [10000, 6800, 1620]
    assert "最大需要電力 5 kW / 力率 85%" in statement_html(invoice)


def test_staff_are_told_when_something_else_still_holds_the_bill(boss):
    contract = f.make_contract("greena-power", kw=5, start="2018-04-10")
    done = boss.post(page(contract, "2018-05"), REFERENCE, follow=True)
    assert "The bill is still on hold." in done.text
    assert contract.holds.get().reason in {"fuel_prices", "index"}


def test_agreeing_needs_its_permission(clerk, held):
    assert clerk("change_contract", "view_usageagreement").post(page(held), REFERENCE).status_code == 403
    assert (
        clerk("view_contract", "add_usageagreement").post(page(held), REFERENCE, follow=True).status_code
        == 200
    )
    assert f.invoice_of(held).kwh == 260
