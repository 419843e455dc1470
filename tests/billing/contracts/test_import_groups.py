"""A large file is checked and saved in groups. Here a group is as small as the rules allow."""

import pytest

from billing.contracts.models import Contract
from billing.workflows.contract_import import groups, import_contracts
from tests.billing.contracts.rows import BANK, NOW, factory, home, point, reserve, write_rows


@pytest.fixture(autouse=True)
def smallest_groups(monkeypatch):
    monkeypatch.setattr(groups, "GROUP_ROWS", 1)


def test_only_related_rows_are_held_together(load, tmp_path):
    load(home(1), home(2))
    rows = [home(3), home(1), home(4), home(5, customer_id="C3", email=""), home(6), home(2)]
    rows.append(
        home(7, customer_id="C3", email="", supply_point=point(6), start="2025-03-01", end="2025-04-01")
    )
    compared = []

    def track(items, step):
        if step == "Comparing rows":
            compared.append([entry.values["contract_id"] for entry in items])
        return items

    import_contracts(path=write_rows(tmp_path / "c.csv", rows), recorded_by="clerk", now=NOW, track=track)
    assert compared == [["K1", "K2"], ["K3", "K5", "K6", "K7"], ["K4"]]


def test_the_summary_adds_up_the_groups(load):
    load(home(1))
    summary = load(home(2, email="", **BANK), home(1, amperes="40"), home(3, email="", **BANK))
    assert (summary.created, summary.updated, summary.unchanged) == (2, 1, 0)
    assert summary.notes == ["New customers with no e-mail address, who get paper and no login: 2."]
    assert summary.branches == [("0001", "023", 2)]


@pytest.mark.parametrize(
    ("cells", "column"),
    [
        ({"contract_id": "K2"}, "contract_id"),
        ({"customer_id": "C2"}, "email"),
        ({"supply_point": point(2)}, "supply_point"),
        ({"mandate_number": "22"}, "mandate_number"),
        ({"amperes": "31"}, "amperes"),
    ],
)
def test_a_fault_in_a_late_row_is_found_and_takes_back_the_earlier_groups(refused, cells, column):
    rows = [home(number, mandate_number=f"{number}{number}", **BANK) for number in (1, 2, 3, 4)]
    assert list(refused(*rows[:3], rows[3] | cells)) == [(5, column)]


def test_a_reserve_finds_its_main_contract_further_down(load):
    load(reserve(), home(2), factory())
    assert Contract.objects.get(code="R1").main_contract.code == "K1"


def test_a_new_contract_may_take_the_mandate_number_that_a_stored_one_gives_up(load, tmp_path):
    load(home(1, mandate_number="11", **BANK))
    rows = [home(2, mandate_number="11", **BANK), home(1, mandate_number="22", **BANK)]
    path = write_rows(tmp_path / "c.csv", rows)
    assert import_contracts(path=path, recorded_by="clerk", now=NOW, dry_run=True).created == 1
