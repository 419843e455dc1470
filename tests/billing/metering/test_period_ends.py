import pytest

from common.tables import BadFile
from tests.support.factories import add_total, make_contract


@pytest.fixture
def periods(bring, point):
    """Import periods of 2026, each written "1/1,1/31". Gives all that are then stored, and the notices."""

    def run(heading, *rows):
        lines = ["2026/{},2026/{},300".format(*row.split(",")) for row in rows]
        notices = bring("\n".join([f"開始日,{heading},使用量", *lines])).notices
        stored = point.totals.values_list("start", "end")
        return [f"{start.month}/{start.day},{end.month}/{end.day}" for start, end in stored], str(notices)

    return run


@pytest.mark.parametrize(
    ("heading", "given", "stored"),
    [
        ("最終使用日", ["1/5,2/1"], ["1/5,2/2"]),
        ("end (inclusive)", ["1/5,1/5"], ["1/5,1/6"]),
        ("検針日", ["1/1,1/31"], ["1/1,1/31"]),
        ("終了日", ["1/1,2/1"], ["1/1,2/1"]),
        ("終了日", ["1/15,1/31"], None),
        ("終了日", ["1/7,2/4", "2/5,3/9"], ["1/7,2/5", "2/5,3/10"]),
        ("終了日", ["1/1,1/31", "1/31,2/28"], ["1/1,1/31", "1/31,2/28"]),
        ("終了日", ["1/1,2/1", "2/1,2/28", "4/1,4/30", "5/1,5/31"], None),
        ("使用終了日", ["3/12,4/11"], ["3/12,4/12"]),
        ("end date", ["3/12,4/12"], ["3/12,4/12"]),
        ("終了日", ["1/7,2/4"], None),
        ("終了日", ["1/2,2/1"], None),
    ],
)
def test_the_heading_the_neighbours_or_the_usual_day_decide(periods, home, point, heading, given, stored):
    if stored:
        assert periods(heading, *given)[0] == stored
        assert periods(heading, *given)[0] == stored
        return
    with pytest.raises(BadFile, match="may be the closing reading day or the last day of use"):
        periods(heading, *given)
    assert not point.totals.exists()


def test_a_recorded_reading_outranks_the_usual_day(periods, home, point):
    point.reading_dates.create(day="2026-01-31")
    assert periods("終了日", "1/1,1/31") == (["1/1,1/31"], "")


def test_a_stored_period_shows_where_the_one_before_it_ends(periods, home):
    add_total(home, start="2026-02-05", end="2026-03-01")
    assert periods("終了日", "1/7,2/4")[0] == ["1/7,2/5", "2/5,3/1"]


@pytest.mark.parametrize("given", ["1/10,1/19", "1/10,1/20"])
def test_a_move_out_shows_where_the_last_period_ends(periods, point, given):
    make_contract(supply_point=point, end="2026-01-20")
    assert periods("終了日", given)[0] == ["1/10,1/20"]


def test_end_stays_the_closing_reading_day_but_a_short_month_is_pointed_out(periods, home):
    stored, notices = periods("end", "1/1,1/31")
    assert stored == ["1/1,1/31"]
    assert "seem a day short" in notices
    assert "No period covers 2026-01-31" in periods("end", "2/1,3/1")[1]


def test_a_period_of_no_days_is_refused_once_that_is_known(periods):
    with pytest.raises(BadFile, match="row 3, column 終了日: The end, 2026-02-01, is not after"):
        periods("終了日", "1/1,2/1", "2/1,2/1", "2/1,3/1", "3/1,4/1")


def test_the_reading_day_is_preferred_to_the_last_day_beside_it(bring, point):
    bring("使用開始日,使用終了日,検針日,使用量\n2026/1/7,2026/2/4,2026/2/5,300")
    assert str(point.totals.get().end) == "2026-02-05"
