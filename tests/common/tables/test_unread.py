import pytest

from common.tables import BadFile, Shape, open_table

SHAPE = Shape(
    columns={"day": ["日付"], "amount": ["金額"], "name": ["氏名"], "kana": ["氏名カナ"]}, required=["day"]
)


def notices(path, claim=lambda table: None):
    with open_table(path, SHAPE) as table:
        list(table)
        claim(table)
    table.problems.raise_if_any()
    return [str(notice.cause) for notice in table.problems.notices]


EVERYTHING = "入金一覧\n\n日付,金額(税抜),状態,,担当,\n2025/4/1,1,済,x,a,\n合計,1\n※取消を含む\n以上\n"


def test_all_that_was_not_read_is_named(saved):
    assert notices(saved(EVERYTHING)) == [
        "These columns were not read: 状態, 担当.",
        "These columns have no heading, and were not read: D.",
        "What these headings have in brackets was not taken into account: 金額(税抜).",
        "These titles and notes were not read: “入金一覧”, “※取消を含む”.",
    ]


def test_what_the_importer_claims_is_not_named(saved):
    def claim(table):
        table.use("状態")
        table.name_column(3, "mark")
        table.use_bracket("amount")
        table.use_row(1)
        table.use_row(6)
        table.ignore("day")

    assert notices(saved(EVERYTHING), claim) == ["These columns were not read: 日付, 担当."]


def test_usual_units_and_hints_need_no_notice(saved):
    assert (
        notices(saved("sep=,\n日付(yyyy/mm/dd),金額（円）,【必須】氏名*,\n,円,,\n2025/4/1,1,見本,-\n")) == []
    )


def test_an_unusual_unit_row_is_named(saved):
    assert notices(saved("日付,金額\n,千円\n2025/4/1,1\n")) == [
        "What these headings have in brackets was not taken into account: 金額 (千円)."
    ]


def test_many_columns_take_one_line(saved):
    (notice,) = notices(saved("day," + ",".join(f"c{number}" for number in range(60))))
    assert notice.endswith("c48, c49 … (+10).")


@pytest.mark.parametrize(
    ("headings", "positions"),
    [
        ("day,氏名(カナ),氏名", {"day": 0, "kana": 1, "name": 2}),
        ("day,氏名【ｶﾅ】(必須)", {"day": 0, "kana": 1}),
        ("day (UTC),day", {"day_utc": 0, "day": 1}),
        ("day,金額(前月),金額(円)", {"day": 0, "金額_前月": 1, "amount": 2}),
        ("day,金額,(amount)", {"day": 0, "amount": 1}),
    ],
)
def test_an_exact_heading_wins_over_one_with_a_bracket(saved, headings, positions):
    with open_table(saved(headings), SHAPE) as table:
        assert table.positions == positions


@pytest.mark.parametrize("headings", ["day,金額,金額(円)", "day,金額(税込),金額(税抜)"])
def test_headings_that_fit_equally_well_are_refused(saved, headings):
    with pytest.raises(BadFile, match="It means the same"):
        notices(saved(headings))
