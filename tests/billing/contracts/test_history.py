"""What an import adds to the history, and the locks that it obeys."""

from datetime import date

from billing.contracts.models import Contract
from tests.billing.contracts.rows import home, workshop
from tests.billing.workflows.lifecycle.conftest import history


def test_an_import_writes_each_step(load):
    load(home())
    load(
        home(
            amperes="40", effective_from="2025-06-01", end="2025-08-15", address="見本市2", levy_relief="0.8"
        )
    )
    contract = Contract.objects.get()
    assert history(contract)[1:] == [
        ("amended", ["Place of use: 見本市1-1 → 見本市2"]),
        ("change", ["Contract current (A): 30 → 40"]),
        ("relief", ["Levy relief: 80% (2025-04 – )"]),
        ("move_out", ["End of supply: 2025-08-15"]),
    ]
    assert set(contract.events.values_list("recorded_by", "reason")) == {("clerk", "contracts.csv")}


def test_the_working_and_the_confirmation_are_kept(load):
    load(workshop(kw="", breaker_amperes="30", wiring="3p3w"))
    assert history(Contract.objects.get())[0][1][-2:] == [
        "Working of the size: 30 A × 200 V × 1.732 ÷ 1,000 = 10.392 ≒ 10",
        "Confirmed by staff: The load is motive power only / The site is not on a remote island",
    ]


def test_an_import_needs_a_reason_for_each_change_within_a_commitment(load, refused):
    load(workshop())
    early = workshop(kw="12", effective_from="2026-03-01")
    assert "cannot change before 2026-04-01" in refused(early)[2, "kw"]
    load(early | {"exception": "A machine was added"})
    assert Contract.objects.get().exceptions.get().change_day == date(2026, 3, 1)
    assert "before 2027-03-01" in refused(workshop(kw="14", effective_from="2026-05-01"))[2, "kw"]
    load(workshop(kw="14", effective_from="2027-03-01"))
