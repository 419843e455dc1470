"""Moving in and out. On the 2026-02 bill the fuel unit is 0.77, the discount 4.50 and the levy 3.98."""

from datetime import date

import pytest

from billing.contracts.models import Contract, Customer
from billing.invoicing.models import Invoice
from billing.statements.models import Mail
from billing.workflows.lifecycle import moves
from common.errors import Refusal
from tests.billing.workflows.lifecycle.conftest import choose, history, on
from tests.support import factories as f

pytestmark = pytest.mark.django_db
JAN_25 = date(2026, 1, 25)


def test_a_move_out_is_billed_at_once():
    contract = f.make_contract()
    f.add_total(contract, 100, end="2026-01-25")
    final = moves.move_out(contract=contract, end=JAN_25, act=on("2026-01-25", "Staff's own note"))
    # 15 of 31 days: basic 858 × 15 ÷ 31 = 415.16, and the first tier is 120 × 15 ÷ 31 = 58 kWh wide.
    # 415.16 + 58 × 20.93 + 42 × 25.25 + 77 − 450 = 2,316.60, and the levy is 398.
    assert (final.invoice.total, final.invoice.header.is_final, final.waits_for) == (2316 + 398, True, [])
    assert history(contract) == [("move_out", ["End of supply: 2026-01-25"])]
    mail = Mail.objects.get(key__startswith="contract-event")
    assert "2026年1月25日" in mail.text
    assert "own note" not in mail.text
    with pytest.raises(Refusal, match="final bill has been issued"):
        moves.withdraw_move_out(contract=contract, act=on("2026-01-26"))


def test_a_final_bill_waits_for_its_day_and_its_usage():
    early, unread = f.make_contract(), f.make_contract()
    f.add_total(early, 100, end="2026-01-25")
    assert moves.move_out(contract=early, end=JAN_25, act=on("2026-01-24")).invoice is None
    final = moves.move_out(contract=unread, end=JAN_25, act=on("2026-01-26"))
    assert final.waits_for == ["There is no usage that can price 2026-01-10 to 2026-01-24."]
    f.add_total(unread, 100, end="2026-01-25")
    f.run_bills(today="2026-01-27")
    assert [invoice.total for invoice in Invoice.objects.all()] == [2714, 2714]


def test_a_move_out_taken_back_leaves_a_whole_bill():
    contract = f.make_contract()
    for end in (JAN_25, date(2026, 1, 28)):
        moves.move_out(contract=contract, end=end, act=on("2026-01-20"))
    moves.withdraw_move_out(contract=contract, act=on("2026-01-21"))
    f.add_total(contract)
    f.run_bills()
    assert f.invoice_of(contract).total == 6968
    assert history(contract)[-1] == ("move_out_withdrawn", ["End of supply: 2026-01-28 → (none)"])


def test_reserves_end_and_resume_with_their_main_contract():
    main = f.make_contract("milife-hv-power", kw=600, rates=f.HV_RATES)
    site = {"customer": main.customer, "supply_point": main.supply_point, "main_contract": main}
    line = {"kw": 600, "reserve": "line", "rates": {"basic": "1690.70"}}
    reserve = f.make_contract("milife-hv-reserve-a", end="2026-12-10", **site, **line)
    moves.move_out(contract=main, end=JAN_25, act=on("2026-01-20"))
    with pytest.raises(Refusal, match="cannot outlast"):
        moves.withdraw_move_out(contract=reserve, act=on("2026-01-21"))
    moves.withdraw_move_out(contract=main, act=on("2026-01-21"))
    assert list(Contract.objects.order_by("pk").values_list("end", flat=True)) == [None, date(2026, 12, 10)]
    moves.move_out(contract=main, end=JAN_25, act=on("2026-01-25"))
    # 1,690.70 × 600 × 5% × 15 ÷ 31 = 24,542.419.
    assert f.invoice_of(reserve).total == 24542


def hand_over(old, customer, amperes=40):
    new = Contract(code="NEW", customer=customer, start=JAN_25, nanaco="7600000000000001")
    moves.change_occupant(contract=old, successor=new, choice=choose(amperes=amperes), act=on("2026-01-26"))
    return new


def test_each_occupant_pays_for_their_own_days():
    old = f.make_contract()
    f.add_total(old, 100, end="2026-01-25")
    new = hand_over(old, Customer(code="N", name="見本 花子", email="new@example.com", address="見本市"))
    assert f.invoice_of(old).total == 2714
    f.add_total(new, 150, start="2026-01-25")
    f.run_bills()
    # 16 of 31 days: basic 1,144 × 16 ÷ 31 = 590.45, and the first tier is 62 kWh wide.
    # 590.45 + 62 × 20.93 + 88 × 25.25 + 115.50 − 675 = 3,550.61, and the levy is 597.
    assert f.invoice_of(new).total == 3550 + 597
    assert (new.start_kind, new.customer.user.email) == ("move_in", "new@example.com")


def test_a_refused_occupant_leaves_the_old_contract_alone():
    old = f.make_contract()
    with pytest.raises(Refusal, match="no 25 A"):
        hand_over(old, f.make_customer(), amperes=25)
    assert (Contract.objects.get().end, history(old), Mail.objects.count()) == (None, [], 0)


def test_a_move_out_cannot_be_taken_back_from_under_the_next_occupant():
    old = f.make_contract()
    hand_over(old, f.make_customer())
    with pytest.raises(Refusal, match="overlaps contract NEW"):
        moves.withdraw_move_out(contract=old, act=on("2026-01-27"))
