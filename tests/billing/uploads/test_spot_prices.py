from datetime import date
from io import StringIO

import pytest
from django.core.management import CommandError, call_command

from billing.invoicing.models import Flag
from portal.demo.spot import add_sample_spot_prices
from portal.staff.core.components import admin_url
from tariffs.models import SpotDay
from tests.support import factories, market_plans

HEADINGS = "受渡日,時刻コード,システムプライス(円/kWh),エリアプライス関西(円/kWh),エリアプライス東京(円/kWh)"


def day_rows(day, kansai="10.00", tokyo="12.34"):
    return [f"{day},{slot},9.99,{kansai},{tokyo}" for slot in range(1, 49)]


def stored():
    return {(row.area, str(row.day)): row.prices for row in SpotDay.objects.all()}


@pytest.fixture
def run(db, tmp_path, django_capture_on_commit_callbacks):
    def import_rows(rows, headings=HEADINGS):
        path, told = tmp_path / "spot.csv", StringIO()
        path.write_text("\r\n".join([headings, *rows]), encoding="cp932")
        with django_capture_on_commit_callbacks(execute=True):
            call_command("import_spot_prices", path, stdout=told, stderr=told)
        return told.getvalue()

    return import_rows


def test_rows_are_placed_by_their_slot_however_they_are_written(run):
    rows = [f"2030/1/1,{slot},9,{slot}.01,１２．３４" for slot in range(48, 0, -1)]
    assert run([*rows, rows[3]]) == "Spot prices, in days of one area: 2 added, 0 updated, 0 unchanged.\n"
    assert stored() == {("06", "2030-01-01"): list(range(101, 4802, 100)), ("03", "2030-01-01"): [1234] * 48}
    assert "0 added, 0 updated, 2 unchanged" in run(rows, HEADINGS.replace("kWh", "kWh、税抜"))


def test_days_that_lack_a_price_are_left_out_and_shown(run, boss, monkeypatch):
    told = run([*day_rows("2030/1/1"), *day_rows("2030/1/2", tokyo=""), *day_rows("2030/1/4")[1:]])
    assert set(stored()) == {("03", "2030-01-01"), ("06", "2030-01-01"), ("06", "2030-01-02")}
    assert "東京: the days from 2030-01-02 to 2030-01-04 lack" in told
    assert "関西: the days from 2030-01-03 to 2030-01-04 lack" in told
    monkeypatch.setattr("django.utils.timezone.localdate", lambda *_: date(2030, 1, 3))
    gaps, coverage = boss.get(admin_url(SpotDay, "changelist")).context["panels"]
    assert [areas for _days, areas in gaps.rows] == ["Kansai", "Tokyo"]
    assert ">1/3<" in coverage.rows[0][1]
    assert ">2/3<" in coverage.rows[0][2]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2030/1/1,2,9,10.01,12.34", r"row 50, column エリアプライス関西.*Row 3 gives another price"),
        ("2030/1/2,49,9,10,12", "row 50, column 時刻コード"),
        ("2030/1/2,1,9,10.001,12", "row 50, column エリアプライス関西"),
        ("2030/1/2,1,9,0,12", "less than 0.01"),
    ],
)
def test_a_wrong_value_refuses_the_whole_file(run, row, message):
    with pytest.raises(CommandError, match=message):
        run([*day_rows("2030/1/1"), row])
    assert not stored()


@pytest.mark.parametrize(
    ("headings", "message"),
    [
        ("受渡日,時刻コード,a,b,c", "No column holds"),
        ("受渡日,時刻コード,a,b,東京(税込)", "before tax, not “税込”"),
    ],
)
def test_headings_must_name_an_areas_prices_before_tax(run, headings, message):
    with pytest.raises(CommandError, match=message):
        run(day_rows("2030/1/1"), headings)


@pytest.mark.parametrize(
    ("plan", "size", "unused", "used"),
    [("market", {}, "2026/2/10", "2026/2/9"), ("spot-linked", {"kva": 6}, "2026/2/1", "2026/1/1")],
)
def test_a_changed_price_rechecks_the_invoices_that_used_it(run, plan, size, unused, used):
    market_plans.publish(plan)
    market_plans.add_spot("2026-01-01", "2026-02-11")
    contract = factories.make_contract(plan, **size)
    factories.add_half_hours(contract)
    factories.run_bills(today="2026-02-12")
    invoice = factories.invoice_of(contract)
    assert invoice.number not in run(day_rows(unused, "200"))
    told = run(day_rows(used, "200"))
    assert "prices changed: 48. The first, at 00:00, from 10.00 to 200.00." in told
    assert invoice.number in told
    assert Flag.objects.get(invoice=invoice).new_amount > invoice.total


def test_an_upload_is_previewed_and_replaces_samples(send, decide):
    market_plans.add_spot("2030-01-01", "2030-01-02", ["9.50"])
    add_sample_spot_prices("03", date(2030, 1, 1), date(2030, 1, 2))
    before = stored()
    preview = send("spot_prices", "\n".join([HEADINGS, *day_rows("2030/1/1"), "2030/1/2,1,9,9,9"])).text
    assert "00:00 9.50 → 10.00" in preview
    assert "from 2030-01-02 to 2030-01-02 lack" in preview
    assert stored() == before
    decide("confirm")
    assert stored() == {("06", "2030-01-01"): [1000] * 48, ("03", "2030-01-01"): [1234] * 48}
    assert not SpotDay.objects.filter(is_sample=True).exists()
