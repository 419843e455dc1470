from datetime import date

import pytest

from billing.receivables.importing import importer
from billing.receivables.ledger import credit_of
from billing.receivables.models import LedgerEntry
from billing.receivables.payments import record_payment
from billing.receivables.transfers.holding import held_yen
from tests.billing.receivables.importing.reading import refusal, told
from tests.support import factories as f
from tests.support.bank import load
from tests.support.money import outstanding

MIZUHO = (
    "照会口座,番号,勘定日,（起算日）,出金金額（円）,入金金額（円）,小切手区分,残高（円）,取引区分,明細区分,"
    "金融機関名,支店名,摘要\n"
)
BIZ = "口座番号,取引日,入払区分,取引区分,取引金額,振込依頼人番号,振込依頼人名,EDI情報\n"
PLAIN = "日付,摘要,出金金額,入金金額,残高,請求書番号\n"
PAYER = "202602000001 ﾐﾎﾝ ﾀﾛｳ"
# Each has a payment of 6,968 yen on 1 March, and a withdrawal that names the same invoice.
LAYOUTS = [
    f'{MIZUHO}本店(001) 普通 0012345,001,2026年03月01日,,,"6,968",,1,振込入金,,見本,本店,{PAYER}\n'
    f"本店(001) 普通 0012345,002,2026年03月01日,,500,,,1,雑支払,,,,{PAYER}",
    f"照会口座,勘定日,出金(円),入金(円),摘要\n12345,2026/3/1,0,6968,{PAYER}\n12345,2026/3/1,500,0,{PAYER}",
    f"{BIZ}0012345,080301,1,11,000000006968,,ﾐﾎﾝ ﾀﾛｳ,202602-000001\n0012345,080301,2,31,500,,{PAYER},",
    f"{BIZ}12345,80301,1,11,6968,,{PAYER},\n12345,80301,2,11,500,,{PAYER},",
    'お客さま口座情報\n現在高：,"1,000",円,\nお客さま口座番号：10000-00000001\n明細件数：2\n'
    "取引日,入出金明細ＩＤ,受入金額（円）,払出金額（円）,詳細１,詳細２,現在（貸付）高,\n"
    f"20260301,202603010000001,6968,,送金,{PAYER},1,\n20260301,202603010000002,,500,送金,{PAYER},1,",
    f"取引日,入出金(円),残高(円),入出金先内容\n20260301,6968,1,{PAYER}\n20260301,-500,1,{PAYER}",
    "年月日,お引出し,お預入れ,お取り扱い内容,残高\n"
    f"2026/3/1,,6968,振込　ミホン　２０２６０２ー０００００１,1\n2026/3/1,500,,{PAYER},1",
    "日付,摘要,摘要内容,支払い金額,預かり金額,差引残高,メモ,未資金化区分,入払区分\n"
    f"2026/3/1,振込１,ミホン,,6968,1,202602-000001,,振替入金\n2026/3/1,振込,{PAYER},500,,1,,,振替支払い",
    "操作日(年),操作日(月),操作日(日),摘要,お支払金額,お預り金額,残高\n"
    f"2026,3,1,振込 {PAYER},,6968,1\n2026,3,1,{PAYER},500,,1",
    f"取引日,入出金,金額,内容\n2026/3/1 9:05,入金,6968,{PAYER}\n2026/3/1 9:06,出金,500,{PAYER}",
]


def mizuho(*rows, account="0012345"):
    """Rows of the day in March, yen (negative if they went out), 明細区分 and name."""
    return MIZUHO + "".join(
        f"普通 {account},{number},2026/3/{day},,{max(-yen, 0)},{max(yen, 0)},,1,,{mark},,,{name}\n"
        for number, (day, yen, mark, name) in enumerate(rows, 1)
    )


PAID, CANCELLED = (1, 6968, "", PAYER), (1, 6968, "取消", PAYER)


def test_every_layout_gives_the_deposit_and_passes_over_the_withdrawal(tmp_path, invoice):
    for content in LAYOUTS:
        summary = load(tmp_path, content.encode("cp932"), dry_run=True)
        found = (summary.layout, summary.payments, summary.yen, summary.not_payments, summary.unmatched)
        assert found == ("statement", 1, 6968, 1, 0), content
    load(tmp_path, LAYOUTS[3])
    payment = LedgerEntry.objects.get(kind="payment")
    assert (payment.day, payment.note) == (date(2026, 3, 1), "202602000001 ミホン タロウ")


def test_a_deposit_that_names_no_one_invoice_waits_and_is_named(tmp_path, invoice):
    names = ["ﾐﾎﾝ ﾀﾛｳ", "202602000009 ﾐﾎﾝ", "202602000001 202602000002", "9202602000001", "2026020000019"]
    summary = load(tmp_path, mizuho(*((1, 6968, "", name) for name in names)))
    assert (summary.payments, summary.unmatched, summary.unmatched_yen) == (0, 5, 5 * 6968)
    assert "row 2: 6,968 yen from “ミホン タロウ” on 2026-03-01 match no one customer" in told(summary)
    assert held_yen() == 5 * 6968


def test_staff_can_write_in_the_invoice_which_outranks_the_payers(tmp_path, invoice):
    other, row = f.make_invoice(), f"2026/3/1,{PAYER},,6968,1,"
    assert load(tmp_path, f"{PLAIN}{row}不明").unmatched == 1
    load(tmp_path, PLAIN + row + other.number)
    assert (outstanding(invoice), outstanding(other)) == (6968, 0)
    as_exported = load(tmp_path, PLAIN + row)
    assert (as_exported.payments, as_exported.already_recorded) == (0, 1)
    assert held_yen() == 0
    assert load(tmp_path, f"{PLAIN}{row}不明").already_recorded == 1


def test_lump_sums_interest_and_later_days_are_no_payments(tmp_path, invoice):
    rows = [f"2026/3/1,{name},,6968,1,{invoice.number}" for name in ("口座振替", "ｼｭｳﾉｳﾀﾞｲｺｳ", "利息")]
    rows += ["2026/3/1,ｶ)ﾃﾞﾝｻﾝｼｽﾃﾑ,,900000,1,", f"2026/4/2,{PAYER},,6968,1,", "2026/3/1,繰越,,,1,"]
    summary = load(tmp_path, PLAIN + "\n".join(rows))
    assert (summary.payments, summary.unmatched, summary.not_payments) == (0, 0, 6)
    assert load(tmp_path, f"{BIZ}1,080301,1,14,6968,,{PAYER},").not_payments == 1
    assert load(tmp_path, f"{PLAIN}2026/3/1,202602000001 ｶ)ﾃﾞﾝｻﾝｼｽﾃﾑ,,6968,1,").payments == 1


@pytest.mark.parametrize(("words", "payments"), [("見本 由利子", 1), ("利子", 0), ("受取利子", 0)])
def test_a_name_is_not_taken_for_interest(tmp_path, invoice, words, payments):
    assert load(tmp_path, f"{PLAIN}2026/3/1,{words},,6968,1,{invoice.number}").payments == payments


def test_overlapping_exports_add_nothing_twice(tmp_path, invoice):
    part, later = (1, 1000, "", PAYER), (2, 1000, "", PAYER)
    assert load(tmp_path, mizuho(part)).payments == 1
    respelt = (1, 1000, "", "振込＊２０２６０２０００００１　ミホン　タロウ")
    second = load(tmp_path, mizuho(later, respelt, part, account="12345"))
    assert (second.payments, second.already_recorded) == (2, 1)
    assert load(tmp_path, mizuho(part, account="7654321")).payments == 1
    assert load(tmp_path, f"{PLAIN}2026/3/2,{PAYER},,1000,1,").already_recorded == 1
    assert outstanding(invoice) == 2968


def test_a_transfer_that_came_by_hand_or_in_a_list_is_not_recorded_again(tmp_path, invoice):
    record_payment(invoice=invoice, amount=1000, paid_on=date(2026, 3, 1), today=date(2026, 3, 1))
    listed = "invoice,paid_on,amount\n202602-000001,2026-03-0{},1000"
    load(tmp_path, listed.format(2))
    summary = load(tmp_path, mizuho(*((day, 1000, "", PAYER) for day in (1, 2, 3))))
    assert (summary.payments, summary.already_recorded) == (1, 2)
    assert "row 2: This is taken to be the 1,000 yen of 2026-03-01" in told(summary)
    assert load(tmp_path, listed.format(3)).already_recorded == 1
    assert outstanding(invoice) == 3968


def test_cancelled_deposits_are_no_payments_however_the_bank_writes_them(tmp_path, invoice):
    files = [
        mizuho(CANCELLED),
        mizuho(PAID, CANCELLED),
        mizuho((1, -6968, "取消", PAYER), PAID),
        mizuho(PAID, (1, -6968, "取消", "")),
        mizuho(PAID, (20, -6968, "", f"組戻 {PAYER}")),
        f"{BIZ}1,080301,1,11,6968,,{PAYER},\n1,080301,2,19,6968,,{PAYER},",
        f"{PLAIN}2026/3/1,ﾐﾎﾝ,,6968,1,{invoice.number}\n2026/3/2,ﾐﾎﾝ,,-6968,1,",
    ]
    for content in files:
        summary = load(tmp_path, content)
        assert (summary.payments, summary.unmatched) == (0, 0), content
        assert "This cancels 6,968 yen" in told(summary)
    assert load(tmp_path, mizuho(PAID, CANCELLED, PAID)).payments == 1


def test_a_later_export_reverses_a_deposit_once_and_takes_the_one_sent_again(tmp_path, invoice):
    load(tmp_path, mizuho(PAID))
    assert [load(tmp_path, mizuho(PAID, CANCELLED)).reversals for _ in range(2)] == [1, 0]
    assert outstanding(invoice) == 6968
    assert load(tmp_path, mizuho(PAID, CANCELLED, PAID)).payments == 1
    assert (outstanding(invoice), credit_of(invoice.customer_id)) == (0, 0)


def test_a_cancellation_finds_a_deposit_that_staff_matched(tmp_path, invoice):
    load(tmp_path, f"{PLAIN}2026/3/1,ﾐﾎﾝ,,6968,1,{invoice.number}")
    assert load(tmp_path, f"{PLAIN}2026/3/3,組戻 ﾍﾞﾂｼﾞﾝ,6968,,1,").reversals == 0
    assert [load(tmp_path, f"{PLAIN}2026/3/3,組戻 ﾐﾎﾝ,6968,,1,").reversals for _ in range(2)] == [1, 0]
    assert outstanding(invoice) == 6968


def test_a_statement_in_doubt_is_refused_whole(tmp_path, invoice):
    files = {
        mizuho(PAID, (1, 100, "要確認", "ﾐﾎﾝ")): "row 3, column 明細区分: “要確認” is not a status",
        mizuho(PAID, (1, 6968, "", "ﾍﾞﾂｼﾞﾝ"), (1, -6968, "取消", "")): "one of several deposits",
        f"{BIZ}1,080301,3,11,6968,,{PAYER},": "column 入払区分: “3” is not a status",
        f"{BIZ}1,080301,,11,6968,,{PAYER},": "The status is blank",
        f"{BIZ}1,080230,1,11,6968,,{PAYER},": "“080230” is not in the calendar",
        f"{PLAIN}2026/3/1,{PAYER},500,6968,1,": "both in and out",
        f"日付,内容,出金金額(USD),入金金額(USD)\n2026/3/1,{PAYER},,6968": "“usd” changes",
        f"日付,内容,出金,入金,メモ\n2026/3/1,{PAYER},,6968,返金済": "“返金済” suggests",
        f"振込入金予定明細\n取引日,金額,振込依頼人名\n2026/3/1,6968,{PAYER}": "suggests that these rows",
        "日付,お名前等,出金金額,入金金額,残高\n2026/3/1,ﾐﾎﾝ,,6968,1": "row 1: No column has the payer's name",
        "請求No,入金日,金額,摘要\n202602-000001,2026/3/1,6968,振込": "These columns are missing: invoice",
    }
    for content, cause in files.items():
        assert cause in refusal(tmp_path, content), content
    assert outstanding(invoice) == 6968


def test_a_name_that_is_cut_before_its_sound_mark_is_the_same_payers(tmp_path, invoice):
    whole = f"{invoice.number} ﾐﾎﾝｼﾖｳｼﾞ"
    load(tmp_path, mizuho((1, 6968, "", whole)))
    assert load(tmp_path, mizuho((1, 6968, "", whole[:-1]))).already_recorded == 1


def test_a_cancellation_finds_its_transfer_under_a_name_that_is_cut(tmp_path, db):
    load(tmp_path, mizuho((1, 500, "", "ｶ)ﾐﾎﾝﾌﾄﾞｳｻﾝｶﾝﾘｻ-ﾋﾞｽ")))
    load(tmp_path, mizuho((2, 500, "取消", "ｶ)ﾐﾎﾝﾌﾄﾞｳｻﾝｶﾝﾘｻ-ﾋ")))
    assert held_yen() == 0


def test_a_cancellation_finds_a_deposit_whose_number_staff_put_right(tmp_path, invoice):
    other = f.make_invoice()
    load(tmp_path, f"{PLAIN}2026/3/1,{PAYER},,6968,1,{other.number}")
    load(tmp_path, f"{PLAIN}2026/3/3,組戻 {PAYER},6968,,1,")
    assert outstanding(other) == 6968


def test_a_cancellation_that_finds_no_transfer_says_so(tmp_path, db):
    load(tmp_path, mizuho((1, 500, "", "ﾐﾎﾝ")))
    late, in_time = (told(load(tmp_path, mizuho((day, 500, "取消", "ﾐﾎﾝ")))) for day in (16, 15))
    assert ["no such transfer was found" in each for each in (late, in_time)] == [True, False]


def test_of_two_layouts_that_are_imported_at_once_only_one_is_posted(tmp_path, invoice, monkeypatch):
    save = importer._save

    def overtaken(*args):
        monkeypatch.setattr(importer, "_save", save)
        load(tmp_path, mizuho(PAID))
        save(*args)

    monkeypatch.setattr(importer, "_save", overtaken)
    assert "Someone else imported" in refusal(tmp_path, f"{PLAIN}2026/3/1,{PAYER},,6968,1,")
    assert (outstanding(invoice), credit_of(invoice.customer_id)) == (0, 0)
