"""Steps that show their outcome first, and act only on that outcome."""

import pytest

from billing.contracts.models import Contract, ContractEvent, Customer
from billing.invoicing.models import Flag, Invoice
from billing.metering.models import PeriodTotal, ReadingDate
from billing.statements.models import Mail
from billing.workflows.lifecycle.one_offs import add_one_off
from billing.workflows.post_final import bill_post_final_charges
from billing.workflows.voids import void_invoice
from portal.staff.core.components import admin_url
from tests.billing.workflows.lifecycle.conftest import billed, on
from tests.portal.staff.conftest import errors_of
from tests.portal.staff.test_contracts import plan_id
from tests.support import factories as f
from tests.support.money import pay

MOVE = {"end": "2026-01-25", "kwh": "100", "reason": "Moved out in January"}


def stored():
    models = (Contract, Customer, ContractEvent, Invoice, PeriodTotal, ReadingDate, Mail)
    return [list(model.objects.order_by("pk").values()) for model in models]


def preview(client, url, values):
    """Returns the page, and what its form would send."""
    before = stored()
    page = client.post(url, values)
    assert (page.status_code, stored()) == (200, before)
    hidden = {field.html_name: field.value() or "" for field in page.context["form"].hidden_fields()}
    return page, values | hidden


@pytest.fixture
def contract(db):
    return f.bill_months([260, 260])


def test_a_late_move_out_is_shown_whole_and_then_done_once(boss, contract):
    pay(f.invoice_of(contract))
    url = admin_url(Contract, "move_out", contract.pk)
    page, confirmation = preview(boss, url, MOVE)
    for text in ("202603-000001", "To be voided", "7,018", "To be corrected", "6,968", "2,714", "4,254"):
        assert text in page.text
    assert boss.post(url, confirmation).status_code == 302
    assert billed(contract) == [("01-10", "01-25", 2714)]
    done = stored()
    boss.post(url, confirmation)
    assert stored() == done


def test_a_confirmation_needs_a_reason(boss, contract):
    url = admin_url(Contract, "move_out", contract.pk)
    _, confirmation = preview(boss, url, MOVE | {"reason": ""})
    page, _ = preview(boss, url, confirmation)
    assert list(errors_of(page)) == ["reason"]


def test_an_outcome_that_has_changed_is_shown_again(boss, contract):
    url = admin_url(Contract, "move_out", contract.pk)
    _, confirmation = preview(boss, url, MOVE)
    pay(f.invoice_of(contract))
    page, confirmation = preview(boss, url, confirmation)
    assert "the outcome has changed" in page.text
    assert boss.post(url, confirmation).status_code == 302


def test_without_the_permission_to_correct_a_move_out_only_flags(boss, clerk, contract, as_if_committed):
    limited = clerk("change_contract")
    assert limited.post(admin_url(Contract, "move_out", contract.pk), MOVE).status_code == 302
    assert (Flag.objects.count(), Invoice.objects.count(), PeriodTotal.objects.count()) == (2, 2, 2)
    url = admin_url(Contract, "settle_move_out", contract.pk)
    assert limited.get(url).status_code == 403
    assert url in boss.get(admin_url(Contract, "change", contract.pk)).text
    assert url in boss.get(admin_url(Flag, "change", Flag.objects.last().pk)).text
    boss.post(url, preview(boss, url, MOVE)[1])
    assert (billed(contract), Flag.objects.count()) == ([("01-10", "01-25", 2714)], 0)


def test_a_new_occupant_is_made_only_on_confirmation(boss, contract):
    values = {"start": "2026-01-25", "code": "NEW", "customer_code": "N", "type": "individual", "amperes": 40}
    values |= {"name": "見本 花子", "email": "new@example.com", "nanaco": "7600000000000001"}
    url = admin_url(Contract, "occupant", contract.pk)
    page, confirmation = preview(boss, url, values | MOVE | {"plan": plan_id("nanaco-eco-b")})
    assert page.text.count("To be issued") == 2
    assert boss.post(url, confirmation).url == admin_url(
        Contract, "change", Contract.objects.get(code="NEW").pk
    )


def test_a_reading_between_two_invoices_asks_for_the_totals(boss, contract):
    url = admin_url(ReadingDate, "correct")
    values = {"point": contract.supply_point.number, "day": "2026-02-12", "reason": "Read two days later"}
    assert list(errors_of(boss.post(url, values))) == ["kwh_after"]
    boss.post(url, preview(boss, url, values | {"kwh_before": "260", "kwh_after": "260"})[1])
    assert billed(contract) == [("01-10", "02-12", 6968), ("02-12", "03-10", 7018)]


def test_a_new_reading_day_shows_its_periods(boss, contract):
    url = admin_url(Contract, "reading_day", contract.pk)
    page, confirmation = preview(
        boss, url, {"reading_day": "末日", "from_month": "2026-04", "reason": "Route"}
    )
    assert "(days: 51)" in page.text
    page = boss.post(url, confirmation, follow=True)
    assert "Usual reading day: 10 → 31" in page.text
    assert "End of each month" in page.text


def test_a_move_out_into_a_voided_period_says_to_reopen_it(boss, contract):
    act = on("2026-05-01", "Sample")
    void_invoice(invoice=f.invoice_of(contract, "2026-03"), act=act)
    page = boss.post(admin_url(Contract, "move_out", contract.pk), {"end": "2026-02-20"}, follow=True)
    assert "was voided. For a final bill" in page.text and "The daily run issues" not in page.text
    add_one_off(contract=contract, label="Fee", amount=330, act=act)
    (invoice,) = bill_post_final_charges(today=act.today)
    assert invoice.end == f.day("2026-02-20")
