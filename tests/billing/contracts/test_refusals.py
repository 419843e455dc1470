import pytest
from django.contrib.auth.models import User
from django.core.management import CommandError, call_command
from django.db import transaction
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from billing.contracts.columns import PARSERS
from billing.workflows.contract_import import entries, import_contracts
from common.tables import BadFile
from tests.billing.contracts.rows import (
    BANK,
    NOW,
    everything_stored,
    factory,
    home,
    point,
    reserve,
    workshop,
    write_rows,
)


@pytest.mark.parametrize(
    ("row", "column", "cause"),
    [
        (home(amperes="25"), "amperes", "no 25 A contract"),
        (home(amperes=""), "amperes", "needs the contract's size"),
        (home(amperes="thirty"), "amperes", "not a number"),
        (home(kw="3"), "kw", "not sized in kW"),
        (home(plan="nanaco-eco-z"), "plan", "no plan “nanaco-eco-z”"),
        (home(end="2025-04-01"), "end", "must be after the start"),
        (home(end="2025-03-01"), "end", "must be after the start"),
        (home(start="2025-02-30"), "start", "not in the calendar"),
        (home(nanaco="710000000000001"), "nanaco", "15 digits, not 16"),
        (home(nanaco="7.1E+15"), "nanaco", "lost digits"),
        (home(nanaco=""), "nanaco", "needs a 16-digit nanaco number"),
        (home(supply_point="4E+20"), "supply_point", "lost digits"),
        (home(contract_id="1.23457E+11"), "contract_id", "lost digits"),
        (home(name="見本\nBcc: x@example.jp"), "name", "line break"),
        (home(name="見本\u202e"), "name", "control character"),
        (home(address="見本市\x07"), "address", "control character"),
        (home(name="あ" * 101), "name", "longer than 100"),
        (home(name=""), "name", "A value is needed"),
        (home(email="sample@"), "email", "not an e-mail address"),
        (home(email="a@example.jp, b@example.jp"), "email", "not an e-mail address"),
        (home(reading_day="0"), "reading_day", "less than 1"),
        (home(reading_day="32"), "reading_day", "more than 31"),
        (home(customer_type="robot"), "customer_type", "not one of individual, company"),
        (home(**BANK | {"branch_code": ""}), "branch_code", "complete or left out"),
        (home(**BANK | {"account_number": "12345678"}), "account_number", "8 digits, not 7"),
        (home(**BANK | {"account_holder": "見本 太郎"}), "account_holder", "in kana"),
        (home(bill_by_month_of_use="yes"), "bill_by_month_of_use", "Only for high voltage"),
        (factory(bill_by_month_of_use="yes", reading_day="2"), "bill_by_month_of_use", "read on the 1st"),
        (home(carbon_neutral="yes"), "carbon_neutral", "does not apply"),
        (home(effective_from="2025-05-01"), "effective_from", "begin at its start"),
        (home(levy_relief="0.5"), "levy_relief", "0.8, 0.4 or 0.2"),
        (home(levy_relief="", levy_relief_from="2025-05"), "levy_relief", "A value is needed"),
        (home(levy_relief="0.8", levy_relief_share="0.5"), "levy_relief_share", "only to high voltage"),
        (home(levy_relief="0.8", levy_relief_to="2025-03"), "levy_relief_to", "before its first month"),
        (workshop(plan="greena-night-a", supply_point=point(1, "06")), "kw", "follows demand"),
        (workshop(kw="2.5"), "kw", "whole number"),
        (factory(rate_other=""), "rate_other", "needs the agreed price"),
        (factory(rate_other="-1"), "rate_other", "negative"),
        (factory(rate_sumer="30"), "rate_sumer", "no agreed price “sumer”"),
        (factory(certificate="j_credit"), "certificate", "only to a carbon-neutral"),
        (reserve(main_contract=""), "main_contract", "needs its main contract"),
        (reserve(main_contract="K9"), "main_contract", "no contract “K9”"),
        (reserve(main_contract="R1"), "main_contract", "R1 is a reserve"),
    ],
)
def test_a_bad_cell_is_named_once_and_keeps_the_good_rows_out(refused, row, column, cause):
    problems = refused(home(7), row)

    assert list(problems) == [(3, column)]
    assert cause in problems[3, column]


@pytest.mark.parametrize(
    ("rows", "column", "cause"),
    [
        ([home(1), home(2, contract_id="K1")], "contract_id", "Row 2 has the same"),
        ([home(1), home(2, supply_point=point(1))], "supply_point", "overlaps contract K1"),
        (
            [home(1, start="2025-05-01"), home(2, supply_point=point(1), end="2025-05-02")],
            "supply_point",
            "overlaps contract K1",
        ),
        ([home(1), home(2, customer_id="C1")], "email", "Row 2 gives this customer “sample1@example.jp”"),
        ([home(), home(contract_id="K2", supply_point=point(2), name="別人")], "name", "“見本 太郎”"),
        ([factory(), reserve(customer_id="C2")], "main_contract", "same customer"),
        ([factory(), reserve(plan="milife-ehv-reserve-a")], "main_contract", "same voltage"),
        ([factory(), reserve(reserve="")], "reserve", "kind of reserve"),
        ([factory(1), factory(2, main_contract="K1")], "main_contract", "Only a reserve"),
    ],
)
def test_rows_that_contradict_each_other(refused, rows, column, cause):
    problems = refused(*rows)

    assert list(problems) == [(3, column)]
    assert cause in problems[3, column]


def test_an_overlap_with_a_stored_contract(load, refused):
    load(home(1, end="2025-06-01"))

    assert refused(home(2, supply_point=point(1), start="2025-05-31")) == {
        (2, "supply_point"): "This overlaps contract K1 (2025-04-01 – 2025-06-01) on the same supply point."
    }


def test_a_main_contract_cannot_leave_its_reserve_behind(load, refused):
    load(factory(), reserve())

    assert refused(factory(customer_id="C2")) == {
        (2, "main_contract"): "R1 and K1 must have the same customer."
    }


def test_a_staff_address(refused):
    User.objects.create(username="clerk", email="sample1@example.jp", is_staff=True)

    assert "staff login" in refused(home())[2, "email"]


def test_new_contracts_need_every_core_column(refused):
    row = {column: cell for column, cell in home().items() if column not in ("email", "start")}

    assert refused(row) == {(1, ""): "These columns are missing: email, start."}


def test_too_many_rows(refused, monkeypatch):
    monkeypatch.setattr(entries, "MOST_ROWS", 2)

    assert refused(home(1), home(2), home(3)) == {(None, ""): "The file has more than 2 rows."}


def test_the_command_lists_every_problem(db, tmp_path):
    path = write_rows(tmp_path / "new.csv", [home(1, email="x", amperes="25"), home(2, plan="z")])

    with pytest.raises(CommandError) as error:
        call_command("import_contracts", str(path))

    assert str(error.value).splitlines() == [
        "new.csv: row 2, column email: “x” is not an e-mail address.",
        "new.csv: row 2, column amperes: This plan has no 25 A contract."
        " Its sizes are 10, 15, 20, 30, 40, 50, 60.",
        "new.csv: row 3, column plan: There is no plan “z”.",
    ]


ROWS = [
    home(1, levy_relief="0.8"),
    home(2, **BANK),
    reserve(contract_id="R3", main_contract="K3"),
    factory(3),
]
ROWS[2] |= {column: ROWS[3][column] for column in ("customer_id", "email", "supply_point")}
PLAUSIBLE = [
    *sorted({cell for row in ROWS for cell in row.values()}),
    *(
        "0",
        "0.4",
        "0.5",
        "1e15",
        "yes",
        "2000-01-01",
        "2025-07-01",
        "2098-12",
        "3p3w",
        "greena-night-a",
        "{x}",
    ),
]
edits = st.tuples(
    st.integers(0, len(ROWS) - 1),
    st.sampled_from([*PARSERS, "rate_x"]),
    st.sampled_from(PLAUSIBLE) | st.text(max_size=12),
)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(edits=st.lists(edits, min_size=1, max_size=3), already_stored=st.integers(0, 2).map(lambda n: n * 2))
def test_any_cells_go_in_whole_and_repeatably_or_not_at_all(db, tmp_path, edits, already_stored):
    def run(rows):
        return import_contracts(path=write_rows(tmp_path / "any.csv", rows), recorded_by="clerk", now=NOW)

    rows = [dict(row) for row in ROWS]
    for index, column, cell in edits:
        rows[index][column] = cell
    with transaction.atomic():
        if already_stored:
            run(ROWS[:already_stored])
        expected = everything_stored()
        try:
            run(rows)
        except BadFile as error:
            assert str(error).startswith("any.csv: row ")
        else:
            expected = everything_stored()
            assert run(rows).unchanged == len(rows)
        assert everything_stored() == expected
        transaction.set_rollback(True)
