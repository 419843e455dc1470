"""Importing over contracts that have invoices."""

from datetime import date
from decimal import Decimal

import pytest

from billing.contracts.models import Conditions, Contract, LevyRelief
from common.months import add_months
from tests.billing.contracts.rows import factory, home, point

APRIL, MAY, JUNE, JULY = (date(2025, month, 1) for month in (4, 5, 6, 7))


def invoice(start, end, status="issued"):
    contract = Contract.objects.get()
    contract.invoices.create(
        number=f"{start}-{status}",
        status=status,
        customer=contract.customer,
        bill_month=add_months(start, 1),
        start=start,
        end=end,
        issued_on=end,
        due_on=end,
        **dict.fromkeys(("kwh", "total", "tax", "points", "amount_due"), 0),
    )


def sizes():
    return list(Conditions.objects.values_list("effective_from", "amperes"))


def reliefs():
    return list(LevyRelief.objects.values_list("ratio", "first_bill_month", "last_bill_month"))


@pytest.fixture
def billed_for_april(load):
    load(home(levy_relief="0.8"))
    invoice(APRIL, MAY)


@pytest.mark.parametrize(
    ("column", "cell"),
    [
        ("start", "2025-04-02"),
        ("supply_point", point(2)),
        ("customer_id", "C2"),
        ("reading_day", "2"),
    ],
)
def test_what_the_invoices_rest_on_cannot_change(billed_for_april, refused, column, cell):
    assert list(refused(home(**{column: cell}))) == [(2, column)]


def test_the_rest_can_change(billed_for_april, load):
    assert load(home(end="2025-05-01", name="改名", nanaco="7100000000000002")).updated == 1

    assert Contract.objects.values_list("end", "customer__name").get() == (MAY, "改名")
    assert sizes() == [(APRIL, 30)]


def test_cancelled_invoices_still_belong_to_their_customer(load, refused):
    load(home())
    invoice(APRIL, MAY, "cancelled")

    assert list(refused(home(customer_id="C2"))) == [(2, "customer_id")]
    load(home(amperes="40"))
    assert sizes() == [(APRIL, 40)]


def test_a_new_size_starts_on_the_next_reading_day_and_can_be_taken_back(billed_for_april, load):
    assert load(home(amperes="40")).notes == ["K1: The new plan, size or prices apply from 2025-05-01."]
    assert sizes() == [(APRIL, 30), (MAY, 40)]

    load(home(amperes="30"))
    assert sizes() == [(APRIL, 30)]


def test_new_prices_leave_the_billed_ones(load):
    load(factory())
    invoice(APRIL, MAY)

    assert load(factory(rate_basic="2031.7")).unchanged == 1
    load(factory(rate_basic="2100"))

    assert [(row.effective_from, row.rates["basic"]) for row in Conditions.objects.all()] == [
        (APRIL, "2031.70"),
        (MAY, "2100"),
    ]


def test_a_dated_change_survives_older_files_and_later_bills(billed_for_april, load, refused):
    change = home(amperes="40", effective_from="2025-06-01")
    load(change)

    assert load(home()).unchanged == load(home(amperes="40")).unchanged == 1
    assert "already set for 2025-06-01" in refused(home(amperes="50"))[2, "effective_from"]
    invoice(MAY, JUNE)
    invoice(JUNE, JULY)
    assert load(change).unchanged == 1
    assert sizes() == [(APRIL, 30), (JUNE, 40)]


def test_a_change_dated_into_billed_days_names_their_invoices(billed_for_april, load):
    invoice(MAY, JUNE)

    notes = load(home(amperes="40", effective_from="2025-05-20")).notes

    assert notes[-1].endswith("flagged if they differ: 2025-05-01-issued.")
    assert sizes() == [(APRIL, 30), (date(2025, 5, 20), 40)]


def test_a_contract_stays_as_its_final_bill_left_it(load, refused):
    load(home(end="2025-04-20"))
    invoice(APRIL, date(2025, 4, 20))

    assert "final bill" in refused(home(end=""))[2, "end"]
    assert "leaves no day" in refused(home(amperes="40"))[2, "plan"]


def test_relief_changes_from_the_first_unbilled_month(billed_for_april, load):
    assert load(home(levy_relief="0.8")).unchanged == 1

    load(home(levy_relief="0.4"))
    assert reliefs() == [(Decimal("0.8"), APRIL, MAY), (Decimal("0.4"), JUNE, None)]

    load(home(levy_relief=""))
    assert reliefs() == [(Decimal("0.8"), APRIL, MAY)]


def test_relief_that_ran_out_is_not_reopened_over_billed_months(billed_for_april, load):
    load(home(levy_relief="0.8", levy_relief_to="2025-05"))
    invoice(MAY, JUNE)

    load(home(levy_relief="0.8", levy_relief_to=""))

    assert reliefs() == [(Decimal("0.8"), APRIL, MAY), (Decimal("0.8"), JULY, None)]


def test_relief_cannot_be_dated_into_billed_months(billed_for_april, refused):
    problems = refused(home(levy_relief="0.4", levy_relief_from="2025-05"))

    assert "2025-05, which is already billed" in problems[2, "levy_relief"]
