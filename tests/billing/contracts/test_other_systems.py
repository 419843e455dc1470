"""Contracts files as other systems write them."""

from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

from billing.contracts.models import Conditions, Contract, Customer, LevyRelief
from billing.workflows.contract_import import import_contracts
from tests.billing.contracts.rows import BANK, NOW, factory, home, point, workshop, write_rows

FILES = Path(__file__).with_name("files")
SAMPLE = {
    "customer__name": "見本 花子",
    "customer__name_kana": "",
    "customer__email": "x1@example.jp",
    "customer__user__email": "x1@example.jp",
    "customer__delivery": "email",
    "site_address": "見本市3-1",
    "end": None,
}
OLD_MOBILE = "mihon..hanako@docomo.example.jp"


def without(row, *columns):
    return {column: cell for column, cell in row.items() if column not in columns}


def cells(text):
    return dict(pair.split("=") for pair in text.split("|"))


def told(summary):
    return [str(notice.cause) for notice in summary.notices]


@pytest.mark.parametrize(
    ("file", "right"),
    [
        ("name-kana-col3.csv", {"customer__name_kana": "ミホン ハナコ"}),
        ("address-bracket.csv", {"site_address": "愛知県見本市3-1"}),
        ("address-newline.csv", {"site_address": "見本市3-1 見本ハイツ101"}),
        ("end-9999.csv", {}),
        ("mail-docomo-dots.csv", {"customer__email": OLD_MOBILE, "customer__user__email": OLD_MOBILE}),
        (
            "mail-none.csv",
            {"customer__email": "", "customer__user__email": None, "customer__delivery": "paper"},
        ),
    ],
)
def test_sample_files(db, file, right):
    summary = import_contracts(path=FILES / file, recorded_by="clerk", now=NOW)

    assert Contract.objects.values(*SAMPLE).get() == SAMPLE | right
    assert told(summary) == []


@pytest.mark.parametrize(
    "given",
    [
        "フリガナ=みほん　はなこ|氏名=見本 花子",
        "氏名（フリガナ）=ﾐﾎﾝ ﾊﾅｺ|氏名（漢字）=見本 花子",
        "お客様名カナ=ミホン ハナコ|お客様名=見本 花子",
        "カナ氏名=ミホン ハナコ|ご契約者名【必須】=見本 花子",
        "名=花子|姓=見本|セイ=ミホン|メイ=ハナコ",
        "氏名(姓)=見本|氏名(名)=花子|フリガナ(姓)=ミホン|フリガナ(名)=ハナコ",
        "契約者姓=見本|契約者名=花子|姓(カナ)=ミホン|名(カナ)=ハナコ",
        "氏名1=見本|氏名2=花子|氏名カナ1=ミホン|氏名カナ2=ハナコ",
        "Last Name=見本|First Name=花子|last_name_kana=ミホン|first_name_kana=ハナコ",
        "姓=見本|名=花子|氏名=見本 花子|name_kana=ミホン ハナコ",
        "氏名(旧姓)=旧家 花子|氏名(ローマ字)=Mihon|name (氏名)=見本 花子|ふりがな=ミホン ハナコ",
    ],
)
def test_a_name_and_its_kana(load, given):
    load(without(home(), "name") | cells(given))

    assert Customer.objects.values_list("name", "name_kana").get() == ("見本 花子", "ミホン ハナコ")


@pytest.mark.parametrize(
    "given",
    [
        "建物名=見本荘101|番地=3-1|市区町村=見本市|都道府県=愛知県",
        "住所1=愛知県見本市3-1|住所2=見本荘101|住所3=",
        "住所（１）=愛知県|住所（２）=見本市3-1|住所（３）=見本荘101",
        "住所1(都道府県)=愛知県|住所2(市区町村・番地)=見本市3-1|住所3(建物名)=見本荘101",
        "都道府県=愛知県|住所=見本市3-1|マンション名・部屋番号=見本荘101",
        "都道府県=愛知県|市区町村=見本市|住所=愛知県見本市3-1 見本荘101|建物名=なし",
        "使用場所(都道府県)=愛知県|使用場所(市区町村以降)=見本市3-1|使用場所(建物)=見本荘101",
        "需要場所住所1=愛知県見本市3-1|需要場所住所2=見本荘101",
        "都道府県名=愛知県|市町村=見本市|番地=3|号=1|方書=見本荘101",
        "都道府県=愛知県|市区町村=見本市|使用場所=愛知県見本市3-1 見本荘101",
        "住所(旧)=旧市1|住所(カナ)=アイチケン|住所=愛知県見本市3-1\r\n\r\n見本荘101",
    ],
)
def test_an_address_in_parts(load, given):
    load(without(home(), "address") | cells(given))

    assert (
        Contract.objects.get().site_address == Customer.objects.get().address == "愛知県見本市3-1 見本荘101"
    )


@pytest.mark.parametrize(
    ("given", "postcode"),
    [
        ("郵便番号=100-0001|住所=本社通3|使用場所郵便番号=460-0001|使用場所=見本市1", "100-0001"),
        (
            "郵便番号=460-0001|住所=見本市1|請求先郵便番号=100-0001|請求先住所1=本社通|請求先住所2=3",
            "100-0001",
        ),
        ("住所(契約者)=本社通3|住所(使用場所)=見本市1", ""),
        ("postcode=100-0001|address=見本市1|住所(請求先)=本社通3", "100-0001"),
        ("郵便番号=460-0001|住所=見本市1|請求先住所=本社通3", ""),
    ],
)
def test_the_customers_address_and_postcode_are_told_from_the_sites(load, given, postcode):
    load(without(home(), "address") | cells(given))

    stored = Contract.objects.values_list("site_address", "customer__address", "customer__postcode")
    assert stored.get() == ("見本市1", "本社通3", postcode)


@pytest.mark.parametrize(
    ("column", "given"),
    [
        ("name", "氏名(カナ)=ミホン"),
        ("name", "姓=見本"),
        ("address", "住所(都道府県)=愛知県"),
        ("address", "住所2=見本荘"),
        ("address", "住所(転居前)=旧市1"),
        ("contract_id", "契約番号(旧)=K1"),
    ],
)
def test_what_is_not_the_column_does_not_stand_for_it(refused, column, given):
    assert refused(without(home(), column) | cells(given)) == {
        (1, ""): f"These columns are missing: {column}."
    }


@pytest.mark.parametrize(
    ("row", "heading", "cell"),
    [
        (without(home(), "name"), "氏名(担当者)", "見本"),
        (without(home(), "address"), "住所(勤務先)", "見本市1"),
        (home(), "供給終了日(最終使用日)", "2025-09-30"),
        (without(workshop(), "kw"), "契約電力(W)", "10"),
        (without(workshop(), "kw"), "契約電力(kWh)", "10"),
        (without(factory(), "rate_basic"), "基本料金単価(税抜)", "1847"),
        (without(factory(), "rate_summer"), "夏季単価(銭)", "3150"),
    ],
)
def test_a_bracket_that_is_not_understood_is_refused(refused, row, heading, cell):
    assert "could change what this column means" in refused(row | {heading: cell})[1, heading]


@pytest.mark.parametrize(
    ("row", "given", "size"),
    [
        (
            home(),
            "契約電流=30|契約容量=0|契約電力=0.0|主開閉器=0|契約負荷設備=0|夜間単価=0",
            (30, None, None),
        ),
        (home(), "契約容量(A)=30|契約容量(kVA)=", (30, None, None)),
        (home(), "契約容量=30|単位=Ａ", (30, None, None)),
        (home(), "契約電流(変更前)=20|契約電流(変更後)=40", (40, None, None)),
        (workshop(), "契約電流=0|契約容量(kW)=10", (None, None, 10)),
    ],
)
def test_a_size_goes_by_its_unit_and_0_is_none(load, row, given, size):
    load(without(row, "amperes", "kw") | cells(given))

    assert Conditions.objects.values_list("amperes", "kva", "kw", "rates").get() == (*size, {})


@pytest.mark.parametrize(
    ("given", "column", "cause"),
    [
        ("amperes=0", "amperes", "needs the contract's size"),
        ("単位=W", "単位", "does not fit"),
        ("end=2205/03/31", "end", "outside the years"),
        ("番地=3月1日", "番地", "become a date"),
        ("契約状態=解約", "契約状態", "has no end"),
        ("ステータス=審査中", "ステータス", "not understood"),
        ("解約フラグ=1", "解約フラグ", "has no end"),
        ("有効=×", "有効", "has no end"),
        ("異動区分=廃止", "異動区分", "has no end"),
    ],
)
def test_a_cell_that_changes_the_meaning_is_refused(refused, given, column, cause):
    assert cause in refused(home() | cells(given))[2, column]


def test_a_status_that_agrees_with_the_end(load):
    summary = load(home(1, end="", status="契約中"), home(2, end="2025-05-01", status="解約済み"))

    assert list(Contract.objects.order_by("code").values_list("end", flat=True)) == [None, date(2025, 5, 1)]
    assert told(summary) == []


def test_the_ways_of_saying_no_end(load):
    ends = ["9999-12-31 23:59:59", "99991231", "12/31/9999", "2958465", "0000-00-00", "なし", "未定"]
    load(*(home(n, end=end, levy_relief="0.8", levy_relief_to="9999/12") for n, end in enumerate(ends, 1)))

    assert set(Contract.objects.values_list("end", "reliefs__last_bill_month")) == {(None, None)}


def test_a_share_under_a_heading_in_percent(load):
    load(factory(**{"減免率(%)": "80", "減免対象割合(%)": "75"}))

    assert LevyRelief.objects.values_list("ratio", "share").get() == (Decimal("0.8"), Decimal("0.75"))


def test_the_holders_kana_is_neither_the_name_nor_its_reading(load):
    load(home(**without(BANK, "account_holder")) | cells("口座名義=見本 一郎|口座名義(カナ)=ミホン イチロウ"))

    stored = Contract.objects.values_list("account_holder", "customer__name_kana")
    assert stored.get() == ("ミホン イチロウ", "")


def test_all_that_is_not_read_is_named(db, tmp_path):
    row = {"番号": "1"} | without(home(), "supply_point") | {"地点番号(低圧)": point(1), "住所(旧)": "旧市1"}
    path = write_rows(tmp_path / "contracts.csv", [row])
    path.write_bytes("契約一覧\r\n".encode() + path.read_bytes())

    summary = import_contracts(path=path, recorded_by="clerk", now=NOW)

    assert summary.ignored_columns == ["番号", "住所(旧)"]
    assert told(summary) == [
        "These columns were not read: 番号, 住所(旧).",
        "What these headings have in brackets was not taken into account: 地点番号(低圧).",
        "These titles and notes were not read: “契約一覧”.",
    ]


@pytest.mark.parametrize("heading", ["廃止年月日", "解約年月日", "供給終了年月日"])
def test_an_end_headed_with_year_month_and_day(load, heading):
    load(home() | {heading: "2026/3/15"})

    assert Contract.objects.get().end == date(2026, 3, 15)


@pytest.mark.parametrize("heading", ["退去日", "使用終了日", "最終使用日", "解約予定日", "Cancellation Date"])
def test_another_day_of_leaving_needs_an_end(load, refused, heading):
    assert "has no end" in refused(home() | {heading: "2026/3/15"})[2, heading]

    load(home(1) | {heading: "9999/12/31"}, home(2) | {heading: "2026/3/14", "end": "2026/3/15"})
    assert list(Contract.objects.order_by("code").values_list("end", flat=True)) == [None, date(2026, 3, 15)]


def test_a_file_with_no_email_column_is_told_what_to_add(refused):
    assert "add an empty one" in refused(without(home(), "email"))[1, ""]
