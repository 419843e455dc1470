"""What a grid message loses to a fault: one supply point, or everything."""

from datetime import date
from decimal import Decimal
from io import BytesIO, StringIO
from zipfile import ZipFile

import pytest
from django.core.management import CommandError, call_command

from billing.metering.models import PeriodTotal, ReadingDate, UsageImport, UsageMonth
from billing.metering.store import MISSING
from common.tables import BadFile, limits
from tests.billing.metering.files import (
    DAYS,
    OTHER_POINT,
    POINT,
    START,
    WATT_HOURS,
    grid,
    grid_point,
    split_point,
)

FIGURES = "<JP06445>2</JP06445><JP06446>20260201</JP06446>"
OTHER = grid_point(OTHER_POINT, FIGURES)
# Slot 21 of the second day.
VALUE = "<JP06424>0.576</JP06424>"
THERE = "2026-01-01, slot 21 (from 10:00): "
FAULTS = {
    THERE + "“-0.3” is negative": OTHER.replace("0.576", "-0.3"),
    THERE + "“0.5.7” is not a number": OTHER.replace("0.576", "0.5.7"),
    THERE + "“1000001” is more than": OTHER.replace("0.576", "1000001"),
    THERE + "“x” is not a number": OTHER.replace(VALUE, VALUE + "<JP06425>x</JP06425>"),
    THERE + "This is given twice, as “0.576” and “9”": OTHER.replace(VALUE, VALUE + "<JP06424>9</JP06424>"),
    THERE + "There are elements here": OTHER.replace("0.576", "0.5<b/>76"),
    THERE + f"“{'1' * 40}…” is longer than 100": OTHER.replace("0.576", "1" * 101),
    THERE + "2026-01-01 10:00 is given twice": OTHER + OTHER.replace("0.576", "9"),
    THERE + "“-1” is negative": OTHER + OTHER.replace("0.576", "-1") + OTHER,
    "2025-12-31: “49” is more than 48": OTHER.replace(">48<", ">49<"),
    "2026-01-01: A value is needed": OTHER.replace("<JP06219>21</JP06219>" + VALUE, VALUE),
    "2026-01-01: This is given twice": OTHER.replace("0101</JP06423>", "0101</JP06423><JP06423>1</JP06423>"),
    "“20260132” is not": OTHER.replace("20260101", "20260132"),
    "A value is needed": OTHER.replace("<JP06423>20260101</JP06423>", ""),
    "“101” is more than 100": grid_point(OTHER_POINT, "<JP06406>101</JP06406>"),
    "“2” is more than 1": grid_point(OTHER_POINT, "<JP06405>2</JP06405>"),
    "“-5” is negative": grid_point(OTHER_POINT, "<JP06426>-5</JP06426>"),
    "“soon” is not": OTHER.replace("20260201", "soon"),
    "The element JPMR00014 is out of place": grid_point(OTHER_POINT, "<JPMR00014/>"),
    "The period overlaps the one in row 1": OTHER + grid_point(OTHER_POINT, FIGURES, DAYS[1:]),
}
BROKEN = {
    "cut short at line 5": grid(OTHER.replace("</JPMR00014>", "</JPMR00014>\n", 4))[:-30],
    "JPMR00010 is out of place": grid(OTHER, grid_point(extra=OTHER)),
    "JPMR00013 is out of place": grid(OTHER, "<JPMR00013/>"),
    "holds no usage": grid("<JP09999>1</JP09999>"),
    "nested more than": grid("<a>" * 23, OTHER, "</a>" * 23),
    "far too long": grid(OTHER, grid_point(days=DAYS * 800)),
    "a part that is far too long": grid(OTHER, grid_point(extra=f"<JP06120>{'名' * 2001}</JP06120>")),
    "different names": grid(OTHER, *(f"<{'n' * 2000}{number}/>" for number in range(501))),
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_bad_point_is_named_and_left_out_whole(bring, stored, message):
    summary = bring(grid(FAULTS[message], grid_point()), supply_point=None)
    [problem] = summary.skipped
    assert f"Supply point {OTHER_POINT} is left out. {message}" in str(problem)
    assert (stored(), summary.supply_points, summary.kwh) == (WATT_HOURS, 1, Decimal("41.520"))
    for model in (UsageMonth, PeriodTotal, ReadingDate):
        assert not model.objects.filter(supply_point__number=OTHER_POINT).exists()
    assert UsageImport.objects.get().problems == 1


@pytest.mark.parametrize("message", BROKEN)
def test_a_broken_message_changes_nothing(bring, message):
    with pytest.raises(BadFile, match=message):
        bring(BROKEN[message], supply_point=None)
    assert not UsageMonth.objects.exists()


def test_a_point_without_a_usable_number_is_named_by_its_place(bring, stored):
    [problem] = bring(grid(grid_point(), grid_point("4E+20"))).skipped
    assert (problem.row, problem.column, stored()) == (2, "JP06400", WATT_HOURS)
    assert "4E+20" in str(problem)


def test_a_point_that_overlaps_a_stored_period_is_named(bring, stored):
    bring("start,end,kwh\n2025-12-01,2026-01-01,1", supply_point=OTHER_POINT)
    skipped = bring(grid(OTHER, grid_point()), supply_point=None).skipped
    assert f"{OTHER_POINT} is left out. The period overlaps the stored one" in str(skipped)
    assert stored() == WATT_HOURS


def test_two_revisions_of_one_period_must_agree_on_its_peak(bring):
    bring(grid(OTHER), supply_point=None)
    first, second = (grid_point(OTHER_POINT, f"<JP06445>{kw}</JP06445>", [DAYS[kw - 3]]) for kw in (3, 4))
    assert bring(grid(first, second, grid_point()), supply_point=None).skipped.count == 1
    assert PeriodTotal.objects.get().peak_kw == 2


def test_no_number_of_bad_points_stops_the_reading(bring, stored, monkeypatch):
    monkeypatch.setattr(limits, "PROBLEMS_LISTED", 2)
    bad = (grid_point(f"05{number:020}", days=[(START, ["x"])]) for number in range(3))
    assert bring(grid(*bad, grid_point()), supply_point=None).skipped.count == 3
    assert stored() == WATT_HOURS


def test_a_message_for_another_point_than_the_given_one_is_refused(bring):
    with pytest.raises(BadFile, match=f"{OTHER_POINT}, not {POINT} as you said"):
        bring(grid(grid_point(), OTHER))
    assert not UsageMonth.objects.exists()


def test_unknown_elements_are_named_once_for_the_whole_file(bring, stored):
    known = "<JP06120>見本 太郎</JP06120><JP06404>1</JP06404>"
    point = grid_point(extra=known + "<JP06424>1</JP06424>").replace(
        "<JP06424>", '<X>1</X><JP06424 code="a">'
    )
    content = BytesIO()
    with ZipFile(content, "w") as archive:
        for name in ("1.xml", "2.xml"):
            archive.writestr(name, grid("<JP06401>202601</JP06401><JP09999/>", point))
    assert str(bring(content.getvalue()).notices) == (
        "usage: These elements are not known, and were ignored: @code, JP09999, JPMR00010/JP06424, X."
    )
    assert stored() == WATT_HOURS


def test_a_split_supply_is_left_out_with_both_sums(bring, stored):
    [problem] = bring(grid(split_point(OTHER_POINT), grid_point()), supply_point=None).skipped
    assert f"{OTHER_POINT} is left out. 2025-12-31, slot 01" in str(problem)
    assert "seems to be split: JP06424 41.52 kWh / JP06425 4.8 kWh" in str(problem)
    assert (stored(), UsageMonth.objects.count()) == (WATT_HOURS, 2)


@pytest.mark.parametrize(("choice", "billed"), [("JP06424", WATT_HOURS), ("JP06425", [50] * 96)])
def test_staff_choose_which_figure_of_a_split_supply_to_bill(bring, stored, choice, billed):
    summary = bring(grid(split_point(), OTHER), supply_point=None, split_supply=choice)
    assert (stored(), summary.kwh * 1000) == (billed, sum(billed) + sum(WATT_HOURS))
    assert f"As chosen, {choice}" in str(summary.notices)


def test_a_blank_in_the_chosen_figure_is_not_filled_from_the_other(bring, stored):
    bring(grid(split_point().replace(">0.05<", "><", 1)), split_supply="JP06425")
    assert stored() == [MISSING] + [50] * 95


@pytest.mark.parametrize("choice", ["", "JP06425"])
@pytest.mark.parametrize("share", [r"\g<1>0", ""])
def test_a_second_figure_that_is_equal_or_blank_is_no_split(bring, stored, share, choice):
    assert not bring(grid(split_point(share=share)), split_supply=choice).notices
    assert stored() == WATT_HOURS


def test_monthly_figures_alone_can_show_a_split(bring):
    days = [(date(2025, 4, day), []) for day in range(1, 31)]
    content = grid(grid_point(extra="<JP06426>16</JP06426><JP06427>11</JP06427>", days=days))
    with pytest.raises(BadFile, match="split: JP06426 16 kWh / JP06427 11 kWh"):
        bring(content)
    bring(content, split_supply="JP06425")
    assert PeriodTotal.objects.get().kwh == 11


def test_the_command_takes_the_choice_stores_the_good_points_and_fails(stored, tmp_path):
    (tmp_path / "W5.xml").write_text(grid(split_point(), OTHER.replace("0.576", "-0.3")))
    with pytest.raises(CommandError, match=f"row 2, column JP06424: Supply point {OTHER_POINT} is left out"):
        call_command("import_usage", tmp_path / "W5.xml", "--split-supply=JP06425", stdout=StringIO())
    assert stored() == [50] * 96
