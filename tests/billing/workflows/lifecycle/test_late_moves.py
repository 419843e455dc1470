"""A move-out dated into billed days. 260 kWh cost 6,968 yen in February and 7,018 in March.

The bills of 2,714 and 4,147 yen for the two sides of 25 January are worked in test_moves.
"""

from datetime import date

import pytest

from billing.contracts.models import Contract
from billing.invoicing.models import Flag, Hold, Invoice, VoidedPeriod
from billing.metering.models import PeriodTotal
from billing.receivables.ledger import credit_of
from billing.workflows.contract_import import import_contracts
from billing.workflows.corrections import rebill
from billing.workflows.lifecycle import moves
from billing.workflows.lifecycle.late_moves import settle_move_out
from billing.workflows.lifecycle.period_totals import Figures
from common.errors import Refusal
from common.tables import BadFile
from tests.billing.contracts.rows import write_rows
from tests.billing.workflows.lifecycle.conftest import billed, choose, on
from tests.support import factories as f
from tests.support.money import pay

pytestmark = [pytest.mark.django_db, pytest.mark.usefixtures("as_if_committed", "records_agree_afterwards")]
JAN_25 = date(2026, 1, 25)
ACT = on("2026-05-01", "退去のご連絡による")


def move_out(contract, end=JAN_25, kwh=None, **options):
    moves.move_out(contract=contract, end=f.day(end), act=ACT)
    return settle_move_out(contract=contract, act=ACT, used=Figures(kwh), **options)


def import_end(tmp_path, contract, end):
    path = write_rows(tmp_path / "late.csv", [{"contract_id": contract.code, "end": end}])
    return import_contracts(path=path, recorded_by="clerk", now=ACT.at)


def test_later_invoices_are_voided_and_what_was_paid_becomes_credit():
    contract = f.bill_months([260, 260, 260])
    pay(f.invoice_of(contract))
    pay(f.invoice_of(contract, "2026-03"), on="2026-04-02")
    final = move_out(contract, kwh=100)
    assert billed(contract) == [("01-10", "01-25", 2714)]
    assert (final.invoice.header.is_final, final.uncorrected) == (True, [])
    assert credit_of(contract.customer_id) == 6968 + 7018 - 2714
    assert (Flag.objects.count(), VoidedPeriod.objects.count()) == (0, 0)
    assert [total.kwh for total in PeriodTotal.objects.all()] == [100, 160, 260, 260]


def test_an_end_on_a_reading_day_only_voids():
    contract = f.bill_months([260, 260, 260])
    first = f.invoice_of(contract)
    assert move_out(contract, "2026-02-10").invoice == first
    assert billed(contract) == [("01-10", "02-10", 6968)]


def test_half_hours_need_no_figure_from_the_clerk():
    contract = f.make_contract()
    f.add_half_hours(contract, end="2026-03-10")
    f.run_bills()
    f.run_bills("2026-03")
    assert move_out(contract).invoice.kwh == 144  # 15 days × 48 × 0.2


def test_a_total_is_never_split_by_guess():
    contract = f.bill_months([260, 260])
    (cause,) = move_out(contract).uncorrected
    assert str(cause).endswith("for 2026-01-10 to 2026-02-09. Give the kWh used through 2026-01-24.")
    assert billed(contract) == [("01-10", "02-10", 6968)]
    assert Flag.objects.get().invoice == f.invoice_of(contract)
    with pytest.raises(Refusal, match="more than the whole period's 260"):
        settle_move_out(contract=contract, act=ACT, used=Figures(261))
    assert settle_move_out(contract=contract, act=ACT, used=Figures(100)).invoice.total == 2714


def test_a_new_occupant_is_billed_from_the_true_day():
    old = f.bill_months([250, 260])
    new = Contract(code="NEW", customer=f.make_customer(), start=JAN_25, nanaco="7600000000000001")
    moves.change_occupant(contract=old, successor=new, choice=choose(amperes=40), act=ACT)
    settle_move_out(contract=old, act=ACT, used=Figures(100))
    assert billed(old) == [("01-10", "01-25", 2714)]
    assert billed(new) == [("01-25", "02-10", 4147), ("02-10", "03-10", 7018 + 1144 - 858)]
    assert not Hold.objects.exists()


def wrongly_handed_over():
    """On 20 February, and both occupants are billed through 9 March."""
    old = f.make_contract(end="2026-02-20")
    new = f.make_contract(start="2026-02-20", amperes=40, supply_point=old.supply_point)
    f.add_total(old, 250)
    f.add_total(old, 90, "2026-02-10", "2026-02-20")
    f.add_total(old, 170, "2026-02-20", "2026-03-10")
    f.run_bills()
    f.run_bills("2026-03")
    return old, new


def test_an_occupant_who_was_billed_from_a_later_day_is_brought_forward():
    old, new = wrongly_handed_over()
    move_out(old, kwh=100, next_moved_in=True)
    assert billed(old) == [("01-10", "01-25", 2714)]
    assert billed(new) == [("01-25", "02-10", 4147), ("02-10", "03-10", 7018 + 1144 - 858)]
    assert (new.conditions.get().effective_from, Flag.objects.count()) == (JAN_25, 0)


def test_a_total_cut_at_the_wrong_day_does_not_become_a_reading():
    old = f.make_contract(end="2026-03-01")
    new = f.make_contract(start="2026-03-01", supply_point=old.supply_point)
    f.add_total(old, 250)
    f.add_total(old, 170, "2026-02-10", "2026-03-01")
    f.run_bills()
    f.run_bills("2026-03")
    move_out(old, "2026-02-10", next_moved_in=True)
    assert billed(new) == []
    f.add_total(new, 90, "2026-03-01", "2026-03-10")
    f.run_bills("2026-03")
    assert billed(new) == [("02-10", "03-10", 7018)]


def test_the_place_may_have_stood_empty():
    old, new = wrongly_handed_over()
    before = billed(new)
    move_out(old, kwh=100)
    assert billed(new) == before


def test_no_day_is_billed_to_both_occupants_while_the_kwh_are_unknown():
    old, new = wrongly_handed_over()
    before = billed(old), billed(new)
    with pytest.raises(Refusal, match=r"cannot start on this day yet.*kWh used through 2026-02-14"):
        move_out(old, "2026-02-15", next_moved_in=True)
    assert (billed(old), billed(new)) == before


def test_a_reserve_is_settled_with_its_main_contract():
    main = f.make_contract("milife-hv-power", kw=600, rates=f.HV_RATES)
    site = {"customer": main.customer, "supply_point": main.supply_point, "main_contract": main}
    line = {"kw": 600, "reserve": "line", "rates": {"basic": "1690.70"}}
    reserve = f.make_contract("milife-hv-reserve-a", **site, **line)
    for month, days in [("2026-02", ("2026-01-10", "2026-02-10")), ("2026-03", ("2026-02-10", "2026-03-10"))]:
        f.add_total(main, 1000, *days, power_factor=85, peak_kw=500)
        f.run_bills(month)
    moves.move_out(contract=main, end=JAN_25, act=ACT)
    (cause,) = settle_move_out(contract=main, act=ACT).uncorrected
    assert cause.field == "kwh"
    with pytest.raises(Refusal, match="peak is 500 kW") as refused:
        settle_move_out(contract=main, act=ACT, used=Figures(400))
    assert refused.value.field == "peak_kw"
    settle_move_out(contract=main, act=ACT, used=Figures(400, peak_kw=450))
    # 1,690.70 × 600 × 5% × 15 ÷ 31 = 24,542.419.
    assert billed(reserve) == [("01-10", "01-25", 24542)]
    assert (f.invoice_of(main).kwh, len(billed(main))) == (400, 1)
    assert [total.peak_kw for total in PeriodTotal.objects.all()] == [450, 500, 500]


def test_an_imported_end_flags_every_invoice_until_it_is_settled(tmp_path):
    contract = f.bill_months([260, 260, 260])
    (note,) = import_end(tmp_path, contract, "2026-01-25").notes
    assert note.endswith("202602-000001, 202603-000001, 202604-000001.")
    assert (Flag.objects.count(), Invoice.objects.count()) == (3, 3)
    settle_move_out(contract=contract, act=ACT, used=Figures(100))
    assert (billed(contract), Flag.objects.count()) == ([("01-10", "01-25", 2714)], 0)


@pytest.mark.parametrize("end", ["2026-01-25", "2026-02-10"])
def test_taking_a_move_out_back_bills_the_voided_periods_again(end):
    contract = f.bill_months([260, 260, 260])
    before = billed(contract)
    move_out(contract, end)
    moves.withdraw_move_out(contract=contract, act=ACT)
    assert (billed(contract), Flag.objects.count()) == (before, 0)


def test_supply_cannot_resume_over_the_days_that_a_correction_gave_back(tmp_path):
    contract = f.bill_months([260, 260])
    moves.move_out(contract=contract, end=JAN_25, act=ACT)
    PeriodTotal.objects.filter(start="2026-01-10").update(end=JAN_25, kwh=100)
    rebill(invoice=f.invoice_of(contract), reason="退去", today=ACT.today)
    with pytest.raises(Refusal, match="final bill has been issued"):
        moves.withdraw_move_out(contract=contract, act=ACT)
    with pytest.raises(BadFile, match="final bill has been issued"):
        import_end(tmp_path, contract, "2026-02-20")
