"""260 kWh come to 6,968 yen and 26 points, 200 kWh to 5,439 yen and 21, and 300 kWh to 7,989 yen and 30."""

import json

import pytest
from django.core.management import CommandError

from billing.invoicing.models import Invoice
from billing.metering.models import PeriodTotal
from billing.receivables.ledger import credit_of
from billing.receivables.payments import reverse_entry
from billing.workflows.corrections import rebill
from common.errors import Refusal
from tests.support import factories as f
from tests.support.money import TODAY, bill_march, correct, outstanding, pay, points_entries

pytestmark = pytest.mark.usefixtures("books")


def rebill_command(contract="C-1"):
    return f.command("rebill", "--contract", contract, "--month", "2026-02", "--reason", "検針値の訂正")


def test_a_paid_bill_corrected_downward(mailoutbox):
    pay(f.make_invoice(code="C-1"))
    PeriodTotal.objects.update(kwh=200)
    assert "total: 6968 -> 5439" in rebill_command()

    old, cancellation, new = Invoice.objects.order_by("number")
    assert (cancellation.cancels, new.replaces) == (old, old)
    exported = map(json.loads, f.command("export_invoices", "--month", "2026-02").splitlines())
    assert [(each["number"], each["status"], each["total"]) for each in exported] == [
        ("202602-000001", "cancelled", 6968),
        ("202602-000002", "cancellation", -6968),
        ("202602-000003", "issued", 5439),
    ]
    assert (outstanding(new), credit_of(new.customer_id)) == (0, 1529)
    assert points_entries() == [(26, "granted"), (-26, "granted"), (21, "granted")]
    (mail,) = mailoutbox
    assert new.number in mail.attachments[0][0]


def test_a_paid_bill_corrected_upward_earns_its_points_once_the_rest_is_paid():
    invoice = f.make_invoice()
    pay(invoice)
    new = correct(invoice, 300)
    assert (new.header.prepaid, outstanding(new)) == (6968, 1021)
    assert points_entries() == [(26, "granted"), (-26, "granted"), (30, "pending")]
    pay(new, on="2026-03-06")
    assert points_entries()[-1] == (30, "granted")


def test_a_payment_that_names_the_cancelled_invoice_goes_to_the_live_one():
    invoice = f.make_invoice()
    newest = correct(correct(invoice, 300), 200)
    pay(invoice, 6968)
    assert (outstanding(newest), credit_of(newest.customer_id)) == (0, 1529)
    assert points_entries() == [(26, "void"), (30, "void"), (21, "granted")]
    with pytest.raises(Refusal, match="is a cancellation"):
        pay(Invoice.objects.get(cancels=invoice), 1)


def test_reversing_a_payment_that_was_carried_over():
    invoice = f.make_invoice()
    payment = pay(invoice)
    new = correct(invoice, 200)
    reverse_entry(original=payment, reason="入力誤り", today=TODAY)
    assert (outstanding(new), credit_of(new.customer_id)) == (5439, 0)


def test_nothing_is_reissued_if_nothing_has_changed():
    f.make_invoice(code="C-1").contract.one_offs.create(label="次回分", amount=100)
    assert rebill_command() == "unchanged: 202602-000001\n"
    assert Invoice.objects.count() == 1


def test_a_wrong_name_can_be_corrected_with_the_same_figures():
    invoice = f.make_invoice()
    invoice.customer.name = "見本 次郎"
    invoice.customer.save()
    new = rebill(invoice=invoice, reason="宛名の訂正", today=TODAY, even_if_same=True)
    assert (new.header.name, new.total) == ("見本 次郎", 6968)
    with pytest.raises(Refusal, match="in force"):
        rebill(invoice=invoice, reason="宛名の訂正", today=TODAY, even_if_same=True)


def test_a_correction_keeps_its_one_offs():
    contract = f.make_contract()
    contract.one_offs.create(label="手数料", amount=220)
    f.add_total(contract)
    f.run_bills()
    assert correct(f.invoice_of(contract), 200).total == 5439 + 220
    assert bill_march(contract).total == 7018


def test_billed_interest_comes_down_with_the_corrected_bill():
    invoice = f.make_invoice()
    pay(invoice, on="2026-04-11")
    bill_march(invoice.contract)
    correct(invoice, 200, on="2026-04-20")
    # 4,221 × 10% × 30 ÷ 365 = 34.7, against the 44 already billed.
    assert [charge.amount for charge in invoice.contract.one_offs.all()] == [44, -10]


def test_a_period_that_cannot_be_priced_is_left_as_it_is():
    f.make_invoice(code="C-1")
    PeriodTotal.objects.all().delete()
    with pytest.raises(CommandError, match="There is no usage"):
        rebill_command()
    with pytest.raises(CommandError, match="There is no contract C-2"):
        rebill_command("C-2")
    assert Invoice.objects.get().status == "issued"
    f.add_total(Invoice.objects.get().contract)


def test_the_command_issues_no_correction_that_the_contract_could_not_have_drawn():
    f.make_invoice(code="C-1")
    PeriodTotal.objects.update(kwh=20_000_000)
    with pytest.raises(CommandError, match="cannot use more than 4,464 kWh"):
        rebill_command()
    assert Invoice.objects.get().status == "issued"
    PeriodTotal.objects.update(kwh=260)
