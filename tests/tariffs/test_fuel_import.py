from datetime import date
from io import StringIO

import pytest
from django.core.management import CommandError, call_command

from tariffs.fuel_import import FuelImport, read_fuel_prices, store_fuel_prices
from tariffs.models import FuelPrices

SAMPLE = "window_start,window_end,crude,lng,coal,source\n2030-11,2031-01,70000,80000,20000,sample\n"


@pytest.fixture
def saved(db, tmp_path):
    FuelPrices.objects.all().delete()

    def save(text, encoding="utf-8"):
        path = tmp_path / "fuel.csv"
        path.write_text(text, encoding)
        return path

    return save


def prices():
    return list(FuelPrices.objects.values_list("window_start", "crude", "lng", "coal", "source", "is_sample"))


def import_fuel_prices(path):
    return store_fuel_prices(windows=read_fuel_prices(path=path))


def test_importing_adds_then_leaves_then_updates(saved):
    assert import_fuel_prices(path=saved(SAMPLE)) == FuelImport(added=1)
    assert import_fuel_prices(path=saved(SAMPLE)) == FuelImport(unchanged=1)
    assert import_fuel_prices(path=saved(SAMPLE.replace("70000", "70001"))) == FuelImport(updated=1)
    assert prices() == [(date(2030, 11, 1), 70001, 80000, 20000, "sample", False)]


def test_a_japanese_file_replaces_sample_figures(saved):
    FuelPrices.objects.create(
        window_start=date(2030, 11, 1), crude=70000, lng=80000, coal=20000, source="demo", is_sample=True
    )
    text = '開始月,終了月,原油(円/kl),ＬＮＧ,石炭\n令和12年11月,2031/1/31,"70,000",80000円,20000\n'
    output = StringIO()
    call_command("import_fuel_prices", saved(text, "cp932"), stdout=output)
    assert "1 updated" in output.getvalue()
    assert prices() == [(date(2030, 11, 1), 70000, 80000, 20000, "", False)]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2031-01,2031-04,70000,80000,20000", "window_end: .* from 2031-01 ends in 2031-03"),
        ("2031-01,2031-03,70000,,20000", "lng: A value is needed"),
        ("2031-01,2031-03,-1,80000,20000", "crude: .* negative"),
        ("2031-01,2031-03,70.000,80000,20000", "crude: .* less than 1000"),
        ("2030-11,2031-01,70000,80000,20001", "coal: Row 2 gives another price"),
    ],
)
def test_one_bad_row_stops_all(saved, row, message):
    with pytest.raises(CommandError, match=f"fuel.csv: row 3, column {message}"):
        call_command("import_fuel_prices", saved(SAMPLE + row))
    assert prices() == []
