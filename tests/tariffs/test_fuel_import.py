from datetime import date
from io import StringIO

import pytest
from django.core.management import CommandError, call_command

from common.tables import BadFile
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
    return store_fuel_prices(windows=read_fuel_prices(path=path).windows)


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


def fuel_file(tmp_path, *, above="", crude="原油", lng="LNG", extra=("", ""), below=""):
    path = tmp_path / "fuel.csv"
    headings = f"開始月,終了月,{crude},{lng},石炭,{extra[0]}"
    path.write_text(f"{above}\n{headings}\n2030-01,2030-03,11000,80000,20000,{extra[1]}\n{below}\n")
    return read_fuel_prices(path=path)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"crude": "原油($/bbl)"}, "row 2, column 原油.* says “./bbl”, but prices must be in yen per kl"),
        ({"crude": "原油（円／バレル）"}, "says “円/バレル”"),
        ({"crude": "原油(円/t)"}, "says “円/t”"),
        ({"crude": "原油(千円/kl)"}, "says “千円/kl”"),
        ({"lng": "LNG(円/kg)"}, "says “円/kg”"),
        ({"lng": "LNG (JPY per MMBtu)"}, "says “jpy per mmbtu”"),
        ({"lng": "LNG(前年差)"}, "says “前年差”"),
        ({"lng": "LNG(見込)"}, "marks a forecast"),
        ({"above": "燃料価格（単位：千円）"}, "row 1: The file says"),
        ({"above": "Import prices (USD/t)"}, "row 1: The file says"),
        ({"above": ",,円/bbl,円/t,円/t"}, "row 1: The file says"),
        ({"below": "※原油の単位は円/バレル"}, "row 4: The file says"),
        ({"extra": ("単位", "円/bbl")}, "row 3, column 単位: The file says “円/bbl”"),
        ({"extra": ("Currency", "$")}, "column Currency: The file says"),
        ({"extra": ("crude unit", "JPY/t")}, "column crude unit: The file says"),
        ({"extra": ("区分", "予測")}, "column 区分: “予測” marks a forecast"),
    ],
)
def test_what_changes_a_price_s_meaning_is_refused(tmp_path, parts, message):
    with pytest.raises(BadFile, match=message):
        fuel_file(tmp_path, **parts)


@pytest.mark.parametrize(
    ("parts", "notices"),
    [
        ({"crude": "原油(円/㎘)", "lng": "LNG (yen per tonne)"}, 0),
        ({"above": "（単位：円/kl、円/t）"}, 0),
        ({"extra": ("単位", "円/kl・円/トン")}, 0),
        ({"above": "燃料費調整単価(円/kWh)の算定用 (2030/4/1)"}, 1),
        ({"below": "※為替(円/ドル)は150円/ドル、原油は(80ドル/bbl)"}, 1),
        ({"below": "※1円単位で四捨五入。ドル建ての価格を円に換算"}, 1),
        ({"above": "Unit price index for the fuel adjustment"}, 1),
        ({"crude": "原油(速報)"}, 1),
    ],
)
def test_the_right_units_are_understood(tmp_path, parts, notices):
    found = fuel_file(tmp_path, **parts)
    assert found.windows == {date(2030, 1, 1): {"crude": 11000, "lng": 80000, "coal": 20000}}
    assert found.notices.count == notices
