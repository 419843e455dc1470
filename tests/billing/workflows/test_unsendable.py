"""Bills that must not go out: another system's months, and more than a contract can draw."""

from datetime import date

import pytest

from billing.contracts.audit import Audit
from billing.invoicing.models import Hold, Invoice
from billing.metering.models import PeriodTotal
from billing.workflows import tasks
from billing.workflows.bill_runs.holds import approve_total
from billing.workflows.lifecycle.moves import move_out
from common.errors import Refusal
from tests.billing.workflows.test_gaps import bill, billed, holds, metered, noon, on
from tests.support import factories as f

pytestmark = pytest.mark.usefixtures("db", "as_if_committed")


def entered(contract, day="2026-04-25"):
    """By default 74 days after February's period closed, 46 after March's and 15 after April's."""
    contract.events.create(kind="move_in", recorded_by="sample", recorded_at=noon(day))
    return contract


@pytest.mark.parametrize(("day", "ours"), [("2026-04-24", [3, 4]), ("2026-04-25", [4])])
def test_the_daily_run_holds_what_closed_over_45_days_before_the_contract_was_entered(day, ours):
    entered(metered(), day)
    with on("2026-04-26"):
        tasks.bill_due()
    assert billed() == ours
    assert holds() == [(month, "before_entry") for month in (2, 3) if month not in ours]


def test_naming_a_month_confirms_that_month_only():
    entered(metered())
    assert "2026-02 (before_entry): " in bill("2026-04-26", "--month", "2026-03")
    bill("2026-04-26", "--due")
    assert (billed(), holds()) == ([3, 4], [(2, "before_entry")])


def test_a_confirmation_outlasts_a_hold_for_something_else():
    contract = entered(f.make_contract(end="2026-02-10"))
    bill("2026-04-26", "--month", "2026-02")
    bill("2026-04-26", "--due")
    assert holds() == [(2, "usage")]
    f.add_total(contract)
    bill("2026-04-27", "--due")
    assert (billed(), holds()) == ([2], [])


def test_a_first_bill_month_settles_which_months_are_ours():
    contract = entered(metered())
    bill("2026-04-26", "--due")
    contract.first_bill_month = date(2026, 3, 1)
    contract.save()
    bill("2026-04-26", "--due")
    assert (billed(), holds()) == ([3, 4], [])


def test_a_move_out_does_not_bill_another_systems_months():
    act = Audit(by="sample", at=noon("2026-04-26"))
    final = move_out(contract=entered(metered()), end=f.day("2026-04-26"), act=act)
    assert final.invoice.end == f.day("2026-04-26")
    assert (billed(), holds()) == ([4, 5], [(2, "before_entry"), (3, "before_entry")])


# Twice the kW, for the 744 hours from 10 January.
@pytest.mark.parametrize(
    ("plan", "size", "most"),
    [
        ("nanaco-eco-b", {"amperes": 30}, 4_464),
        ("nanaco-eco-c", {"kva": 8}, 11_904),
        ("greena-power", {"kw": "0.5"}, 744),
        ("milife-hv-business", {"rates": f.HV_RATES}, 2_976_000),
    ],
)
def test_a_first_bill_is_held_above_twice_what_the_contract_can_draw(plan, size, most):
    possible, impossible = f.make_contract(plan, **size), f.make_contract(plan, **size)
    f.add_total(possible, most, peak_kw=400, power_factor=100)
    f.add_total(impossible, most + 1, peak_kw=400, power_factor=100)
    f.run_bills()
    hold = Hold.objects.get()
    assert (hold.contract, hold.reason, hold.params["most"]) == (impossible, "capacity", most)
    assert Invoice.objects.get().contract == possible


def test_an_impossible_bill_goes_out_only_at_the_amount_approved():
    f.add_total(f.make_contract(), 16_000_000)
    f.run_bills()
    hold = Hold.objects.get()
    with pytest.raises(Refusal, match="amount has changed"):
        approve_total(hold=hold, total=hold.params["total"] - 1)
    approve_total(hold=hold, total=hold.params["total"])
    PeriodTotal.objects.update(kwh=16_000_001)
    f.run_bills()
    assert billed() == []
    PeriodTotal.objects.update(kwh=16_000_000)
    f.run_bills()
    assert (Invoice.objects.get().total, holds()) == (hold.params["total"], [])


def test_a_credit_that_exceeds_the_bill_does_not_make_it_an_outlier():
    contract = f.bill_months([260] * 3)
    contract.one_offs.create(label="見本", amount=-50_000)
    f.add_fuel_prices("2026-05")
    f.add_total(contract, 260, "2026-04-10", "2026-05-10")
    f.run_bills("2026-05")
    assert f.invoice_of(contract, "2026-05").total < -40_000
