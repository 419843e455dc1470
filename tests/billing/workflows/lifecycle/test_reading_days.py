"""The usual reading day: late in the month, and changed on a billed contract."""

from datetime import date
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from billing.contracts.models import Contract
from billing.contracts.parsers import parse_reading_day
from billing.invoicing.calendars import ReadingCalendar, calendar_of
from billing.workflows.corrections import preview_correction
from billing.workflows.lifecycle import conditions, moves
from billing.workflows.lifecycle.reading_days import change_reading_day
from common.errors import Refusal
from common.months import add_months, months_through, parse_month
from tests.billing.rating.pricing import amounts
from tests.billing.workflows.lifecycle.conftest import choose, on
from tests.support import factories as f


def change(contract, day, month="2026-03"):
    act = on("2026-02-20", "The grid operator's new round")
    change_reading_day(contract=contract, reading_day=day, from_month=parse_month(month), act=act)
    contract.refresh_from_db()


def closings(contract, first="2026-02", count=4):
    calendar = calendar_of(contract)
    months = [add_months(parse_month(first), step) for step in range(count)]
    return [f"{calendar.metering_period(month).end:%m-%d}" for month in months]


@pytest.mark.parametrize(
    ("text", "day"),
    [("29", 29), ("３０日", 30), ("31", 31), ("末日", 31), ("月末", 31), ("毎月末日", 31), ("Month-end", 31)],
)
def test_a_reading_day_is_read_as_people_write_it(text, day):
    assert parse_reading_day(text) == day


@pytest.mark.parametrize("text", ["0", "32", "月初", "10.5"])
def test_what_is_no_day_of_the_month_is_refused(text):
    with pytest.raises(Refusal):
        parse_reading_day(text)


@pytest.mark.parametrize(
    ("day", "first", "expected"),
    [
        (29, "2026-01", ["01-29", "02-28", "03-29", "04-29"]),
        (30, "2028-01", ["01-30", "02-29", "03-30", "04-30"]),
        (31, "2026-01", ["01-31", "02-28", "03-31", "04-30"]),
    ],
)
def test_a_short_month_is_read_on_its_last_day(db, day, first, expected):
    assert closings(f.make_contract(reading_day=day), first) == expected


def test_a_month_end_bill_is_a_whole_month(db):
    contract = f.make_contract(start="2026-01-31", reading_day=31)
    f.add_total(contract, 260, "2026-01-31", "2026-02-28")
    f.run_bills()
    assert f.invoice_of(contract).total == 6968


@pytest.mark.parametrize(
    ("day", "basic"),
    [
        (25, "1317.64"),  # 858 × 43 ÷ 28
        (1, "582.21"),  # 858 × 19 ÷ 28
        (15, "858.00"),  # Five days longer than February, which is not prorated.
        (31, "1501.50"),  # 858 × 49 ÷ 28
    ],
)
def test_the_bill_from_the_old_day_to_the_new_is_prorated_and_earlier_ones_stand(db, day, basic):
    contract = f.make_invoice().contract
    change(contract, day)
    f.add_total(contract, 260, "2026-02-10", date(2026, 3, day))
    f.run_bills("2026-03")
    march = f.invoice_of(contract, "2026-03")
    assert (march.start, march.end) == (date(2026, 2, 10), date(2026, 3, day))
    assert amounts(march.bill, "basic") == [basic]
    february = f.invoice_of(contract)
    assert preview_correction(february).draft.request == february.request


@given(
    days=st.lists(st.integers(1, 31), min_size=4, max_size=4),
    readings=st.sets(st.dates(date(2026, 1, 1), date(2026, 6, 30)), max_size=6),
)
def test_each_month_has_one_period_that_opens_where_the_last_closed(days, readings):
    earlier = [[f"2026-0{month}", day] for month, day in zip((2, 3, 4), days, strict=False)]
    contract = Contract(start=date(2025, 1, 1), reading_day=days[-1], earlier_reading_days=earlier)
    calendar = ReadingCalendar(contract, reading_dates=readings)
    periods = [calendar.period(month) for month in months_through(date(2025, 12, 1), date(2026, 7, 1))]
    assert all(one.end == following.start for one, following in pairwise(periods))
    assert all(calendar.bill_month_of(period.start) == period.bill_month for period in periods)


def test_changes_add_up_and_can_be_taken_back(db):
    contract = f.make_invoice().contract
    change(contract, 25)
    change(contract, 5, "2026-05")
    assert closings(contract) == ["02-10", "03-25", "04-25", "05-05"]
    change(contract, 10)
    assert (contract.reading_day, contract.earlier_reading_days) == (10, [])
    with pytest.raises(Refusal, match="already has"):
        change(contract, 10, "2026-04")


def test_a_billed_month_keeps_its_day(db):
    with pytest.raises(Refusal, match="earliest bill month that can change is 2026-03"):
        change(f.make_invoice().contract, 25, "2026-02")


def test_a_new_day_cannot_take_the_reading_that_closed_a_bill(db):
    contract = f.make_contract(start="2026-01-28", reading_day=28)
    f.add_total(contract, 260, "2026-01-28", "2026-03-02")
    f.run_bills(today="2026-03-05")
    with pytest.raises(Refusal, match="read on 2026-03-02"):
        change(contract, 1)
    assert Contract.objects.get().reading_day == 28


def test_changes_set_for_reading_days_move_with_them(db):
    contract = f.make_invoice().contract
    for amperes, day in [(40, "2026-02-10"), (50, "2026-03-10"), (60, "2026-04-10"), (30, "2026-05-02")]:
        dated = {"effective_from": f.day(day), "inside_period": True}
        conditions.change_contract(contract=contract, choice=choose(amperes=amperes), act=on(day), **dated)
    change(contract, 25)
    days = [f"{row.effective_from:%m-%d}" for row in contract.conditions.all()]
    assert days == ["01-10", "02-10", "03-25", "04-25", "05-02"]


def test_a_reserve_follows_its_main_contract(db):
    main = f.make_contract("milife-hv-power", kw=600, rates=f.HV_RATES)
    site = {"customer": main.customer, "supply_point": main.supply_point, "main_contract": main}
    f.make_contract("milife-hv-reserve-a", kw=600, reserve="line", rates={"basic": "1690.70"}, **site)
    change(main, 31)
    assert closings(main.reserves.get()) == closings(main) == ["02-10", "03-31", "04-30", "05-31"]


def test_the_next_occupant_is_read_on_the_same_days(db):
    old = f.make_invoice().contract
    change(old, 25)
    new = Contract(code="NEW", customer=f.make_customer(), start=date(2026, 2, 15), nanaco="7600000000000001")
    moves.change_occupant(contract=old, successor=new, choice=choose(amperes=30), act=on("2026-02-21"))
    assert closings(new) == ["02-10", "03-25", "04-25", "05-25"]
