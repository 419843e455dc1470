"""Corrections that reach into billed days. The fuel unit less the discount is −3.73, then −3.54 in March."""

from datetime import date

import pytest

from billing.contracts.models import Contract
from billing.invoicing.models import Flag, Hold, Invoice, Recheck
from billing.metering.models import PeriodTotal
from billing.workflows.contract_import import import_contracts
from billing.workflows.corrections import rebill
from billing.workflows.lifecycle import conditions, moves
from common.errors import Refusal
from common.tables import BadFile
from tests.billing.contracts.rows import write_rows
from tests.billing.rating.pricing import amounts
from tests.billing.workflows.lifecycle.conftest import choose, history, on
from tests.support import factories as f

pytestmark = [pytest.mark.django_db, pytest.mark.usefixtures("as_if_committed", "records_agree_afterwards")]
JAN_25 = date(2026, 1, 25)
TODAY = "2026-04-01"


@pytest.fixture
def load(tmp_path):
    def load(*rows, **options):
        path = write_rows(tmp_path / "late.csv", rows)
        return import_contracts(path=path, recorded_by="clerk", now=on(TODAY).at, **options)

    return load


def correct(contract, choice, day="2026-01-10", reason="Entered wrongly"):
    conditions.change_contract(
        contract=contract,
        choice=choice,
        act=on(TODAY, reason),
        effective_from=f.day(day),
        corrects_billed=True,
    )


def flagged():
    return list(Flag.objects.order_by("invoice").values_list("new_amount", flat=True))


def reissue(contract, month="2026-02"):
    return rebill(invoice=f.invoice_of(contract, month), reason="契約内容の訂正", today=f.day(TODAY))


def read_on_moving_day(contract):
    PeriodTotal.objects.all().delete()
    f.add_total(contract, 100, end=JAN_25)
    f.add_total(contract, 150, start=JAN_25)


def test_a_wrong_size_is_mended_from_the_start():
    contract = f.bill_months([260, 260])
    correct(contract, choose(amperes=40))
    # 1,144 + 120 × 20.93 + 140 × 25.25 = 7,190.60, less 969.80 and 920.40. The levy is 1,034.
    assert flagged() == [6220 + 1034, 6270 + 1034]
    assert [invoice.total for invoice in Invoice.objects.order_by("pk")] == [6968, 7018]
    assert history(contract) == [("correction", ["Contract current (A): 30 → 40"])]
    assert [reissue(contract, month).total for month in ("2026-02", "2026-03")] == [7254, 7304]
    assert flagged() == []


def test_a_correction_stops_at_the_next_change_and_can_be_undone(load):
    contract = f.bill_months([260, 260])
    correct(contract, choose(amperes=40), "2026-02-10")
    reissue(contract, "2026-03")
    notes = load({"contract_id": contract.code, "amperes": "60", "effective_from": "2026-01-10"}).notes
    assert "recorded for 2026-02-10 stays" in notes[0]
    assert notes[1].endswith("flagged if they differ: 202602-000001.")
    assert flagged() == [6968 + 1716 - 858]
    correct(contract, choose(amperes=30))
    assert flagged() == []


def test_a_correction_needs_a_reason_and_a_billed_day():
    contract = f.make_invoice().contract
    with pytest.raises(Refusal, match="needs a reason"):
        correct(contract, choose(amperes=40), reason="")
    with pytest.raises(Refusal, match="not billed yet"):
        correct(contract, choose(amperes=40), "2026-02-10")
    with pytest.raises(Refusal, match="Supply starts on"):
        correct(contract, choose(amperes=40), "2026-01-09")
    assert (history(contract), flagged()) == ([], [])


def test_mending_an_entry_leaves_its_commitment_alone_but_a_late_change_is_subject_to_it(load):
    contract = f.make_contract("greena-power", kw=10)
    f.add_total(contract)
    f.add_total(contract, start="2026-02-10", end="2026-03-10")
    f.run_bills()
    f.run_bills("2026-03")
    with pytest.raises(Refusal, match="size cannot change before 2027-01-10"):
        correct(contract, choose("greena-power", kw=12), "2026-02-10")
    correct(contract, choose("greena-power", kw=12, exception="A machine was added"), "2026-02-10")
    correct(contract, choose("greena-power", kw=13), "2026-02-10")
    load({"contract_id": contract.code, "kw": "14", "effective_from": "2026-02-10"})
    assert conditions.locks_of(contract, f.day(TODAY)).size_until == date(2027, 2, 10)
    assert contract.exceptions.count() == 1
    assert amounts(reissue(contract, "2026-03").bill, "basic") == ["16010.82"]  # 14 × 1,143.63


def test_an_import_corrects_an_agreed_price_only_if_it_gives_the_day(load):
    contract = f.make_contract("milife-hv-power", kw=600, rates=f.HV_RATES)
    f.add_total(contract, 1000, power_factor=85, peak_kw=500)
    f.run_bills()
    billed = f.invoice_of(contract).total
    row = {"contract_id": contract.code, "rate_basic": "1600.70"}
    load(row)
    assert "202602-000001" in load(row | {"effective_from": "2026-01-10"}, dry_run=True).notes[-1]
    assert (flagged(), Recheck.objects.count()) == ([], 0)
    load(row | {"effective_from": "2026-01-10"})
    assert [kind for kind, _ in history(contract)] == ["change", "correction"]
    assert flagged() == [reissue(contract).total] == [billed - 90 * 600]


def test_a_late_move_out_shortens_the_last_bill_before_the_next_occupant_is_billed():
    old = f.make_invoice().contract
    read_on_moving_day(old)
    new = Contract(code="NEW", customer=f.make_customer(), start=JAN_25, nanaco="7600000000000001")
    final = moves.change_occupant(contract=old, successor=new, choice=choose(amperes=40), act=on(TODAY))
    # The figures of both bills are worked in test_moves.
    assert (final.invoice, final.to_correct, flagged()) == (None, [f.invoice_of(old)], [2714])
    f.run_bills()
    assert Hold.objects.get(contract=new, reason="occupant").message == (
        f"Invoice 202602-000001 of contract {old.code} still covers the days through 2026-02-09."
        " Correct it first."
    )
    assert not new.invoices.exists()
    with pytest.raises(Refusal, match="overlaps contract NEW"):
        moves.withdraw_move_out(contract=old, act=on(TODAY))
    shorter = reissue(old)
    assert (shorter.end, shorter.total, shorter.header.is_final) == (JAN_25, 2714, True)
    f.run_bills()
    assert (f.invoice_of(new).start, f.invoice_of(new).total, Hold.objects.count()) == (JAN_25, 4147, 0)


def test_an_imported_move_out_is_flagged_and_waits_for_the_usage_of_its_days(load):
    contract = f.make_invoice().contract
    assert "202602-000001" in load({"contract_id": contract.code, "end": "2026-01-25"}).notes[0]
    assert "no usage that can price 2026-01-10 to 2026-01-24" in Flag.objects.get().message
    read_on_moving_day(contract)
    assert reissue(contract).total == 2714


def test_taking_a_late_move_out_back_unflags_the_invoice():
    contract = f.make_invoice().contract
    moves.move_out(contract=contract, end=JAN_25, act=on(TODAY))
    assert len(flagged()) == 1
    moves.withdraw_move_out(contract=contract, act=on(TODAY))
    assert (flagged(), Contract.objects.get().end) == ([], None)
    f.add_total(contract, start="2026-02-10", end="2026-03-10")
    f.run_bills("2026-03")
    assert f.invoice_of(contract, "2026-03").total == 7018


def test_a_final_bill_can_be_shortened_but_never_reopened(load):
    contract = f.make_contract()
    f.add_total(contract, 100, end=JAN_25)
    moves.move_out(contract=contract, end=JAN_25, act=on("2026-01-25"))
    moves.move_out(contract=contract, end=date(2026, 1, 20), act=on(TODAY))
    with pytest.raises(Refusal, match="final bill has been issued"):
        moves.move_out(contract=contract, end=date(2026, 1, 26), act=on(TODAY))
    with pytest.raises(BadFile, match="final bill has been issued"):
        load({"contract_id": contract.code, "end": ""})
    moves.withdraw_move_out(contract=contract, act=on(TODAY))
    assert (flagged(), Contract.objects.get().end) == ([], JAN_25)


def test_a_reserve_is_shortened_with_its_main_contract():
    main = f.make_contract("milife-hv-power", kw=600, rates=f.HV_RATES)
    site = {"customer": main.customer, "supply_point": main.supply_point, "main_contract": main}
    reserve = f.make_contract(
        "milife-hv-reserve-a", kw=600, reserve="line", rates={"basic": "1690.70"}, **site
    )
    f.run_bills()
    f.add_total(main, 1000, end=JAN_25, power_factor=85, peak_kw=500)
    final = moves.move_out(contract=main, end=JAN_25, act=on(TODAY))
    assert (final.invoice.contract, final.to_correct) == (main, [f.invoice_of(reserve)])
    # 1,690.70 × 600 × 5% × 15 ÷ 31 = 24,542.419.
    assert flagged() == [reissue(reserve).total] == [24542]
