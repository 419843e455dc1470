"""Ordinary steps after which every invoice still agrees with the records, or is flagged."""

from datetime import date

import pytest
from django.core.management import CommandError

from billing.contracts.models import Contract
from billing.invoicing.models import Flag
from billing.workflows.contract_import import import_contracts
from billing.workflows.corrections import rebill
from billing.workflows.lifecycle import moves, readings
from billing.workflows.lifecycle.late_moves import settle_move_out
from billing.workflows.rechecks import record_edit
from billing.workflows.voids import void_invoice
from tests.billing.contracts.rows import write_rows
from tests.billing.workflows.lifecycle.conftest import billed, on
from tests.support import factories as f

pytestmark = pytest.mark.usefixtures("db", "as_if_committed")
ACT = on("2026-05-01", "Sample")


def flagged():
    """The months flagged, once `verify` has passed."""
    assert f.command("verify").endswith("faults: 0\n")
    return sorted(flag.invoice.bill_month.month for flag in Flag.objects.all())


def enter_total(contract, *figures):
    record_edit(old=None, new=f.add_total(contract, *figures), revised_by="clerk", now=ACT.at)


@pytest.mark.parametrize("read_on", ["2026-02-08", "2026-02-12"])
def test_a_move_out_on_the_day_of_a_billed_reading_leaves_it_a_reading(read_on):
    contract = f.make_contract()
    f.add_total(contract, 260, "2026-01-10", read_on)
    f.run_bills()
    moves.move_out(contract=contract, end=f.day(read_on), act=ACT)
    assert flagged() == []
    for _ in range(2):
        again = rebill(invoice=f.invoice_of(contract), reason="Name", today=ACT.today, even_if_same=True)
        assert (again.end, again.total) == (f.day(read_on), 6968)


@pytest.mark.parametrize("recorded", [False, True])
def test_a_final_bill_is_no_fault_when_the_next_reading_slips(recorded):
    contract = f.make_contract(end="2026-01-25")
    f.add_total(contract, 100, "2026-01-10", "2026-01-25")
    f.run_bills()
    if recorded:
        readings.add_reading_date(supply_point=contract.supply_point, day=date(2026, 2, 12), act=ACT)
    else:
        enter_total(contract, 150, "2026-01-25", "2026-02-12")
    assert flagged() == []
    contract.supply_point.totals.filter(kwh=100).update(kwh=101)
    with pytest.raises(CommandError, match="do not all agree"):
        flagged()


def test_a_first_bill_is_no_fault_when_earlier_totals_come():
    contract = f.make_contract(start="2026-01-25")
    f.add_total(contract, 100, "2026-01-25", "2026-02-10")
    f.run_bills()
    enter_total(contract, 250, "2025-12-10", "2026-01-08")
    assert flagged() == []


def test_a_reading_corrected_to_the_day_of_moving_in_flags_the_bill_that_it_empties():
    contract = f.make_contract(start="2026-02-08")
    f.add_half_hours(contract, start="2026-02-08")
    f.run_bills()
    readings.correct_reading_date(supply_point=contract.supply_point, day=contract.start, act=ACT)
    assert flagged() == [2]


def test_a_total_that_moves_the_last_reading_flags_its_invoice():
    contract = f.make_contract()
    f.add_half_hours(contract, end="2026-02-12")
    f.run_bills()
    enter_total(contract, 250, "2026-02-12", "2026-03-10")
    assert flagged() == [2]


@pytest.mark.parametrize("imported", [False, True])
def test_a_corrected_kind_of_start_flags_the_bills_that_look_back(tmp_path, imported):
    contract = f.make_contract("greena-night-a", start_kind="move_in")
    f.add_total(contract, 900, "2025-12-10", "2026-01-10", peak_kw=15)
    f.add_half_hours(contract)
    f.run_bills()
    if imported:
        path = write_rows(tmp_path / "c.csv", [{"contract_id": contract.code, "start_kind": "switch"}])
        import_contracts(path=path, recorded_by="clerk", now=ACT.at)
    else:
        contract.start_kind = Contract.StartKind.SWITCH
        moves.amend_contract(contract=contract, act=ACT)
    assert flagged() == [2]


def test_a_move_out_that_is_put_off_bills_the_voided_periods_again():
    contract = f.bill_months([260, 260, 260])
    before = billed(contract)
    moves.move_out(contract=contract, end=date(2026, 2, 10), act=ACT)
    settle_move_out(contract=contract, act=ACT)
    moves.move_out(contract=contract, end=date(2026, 6, 10), act=ACT)
    assert (flagged(), billed(contract)) == ([], before)


def test_a_void_flags_the_neighbour_whose_edge_it_fixed():
    contract = f.make_contract()
    f.add_half_hours(contract, end="2026-03-10")
    f.run_bills()
    f.run_bills("2026-03")
    reading = contract.supply_point.reading_dates.create(day=date(2026, 2, 12))
    record_edit(old=None, new=reading, revised_by="clerk", now=ACT.at)
    assert flagged() == []
    void_invoice(invoice=f.invoice_of(contract, "2026-03"), act=ACT)
    assert flagged() == [2]
