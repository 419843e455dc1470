"""Columns, headings and titles that change what a list's rows mean."""

from datetime import date

import pytest

from billing.receivables.importing import incoming
from billing.receivables.models import LedgerEntry, PaymentImport
from tests.billing.receivables.importing.reading import refusal, told
from tests.support.bank import load
from tests.support.money import outstanding

ROW = "202602-000001,2026/3/1,6968"


def with_column(heading, *values):
    return f"請求番号,入金日,入金額,{heading}\n" + "".join(f"{ROW},{value}\n" for value in values)


def test_only_rows_whose_status_is_paid_are_payments(tmp_path, invoice):
    columns = {
        "振替結果": (
            "振替済 0 00 0:振替済 ０",
            "資金不足 1 2 3 4 8 9 その他 預金取引なし 振替不能(残高不足)",
        ),
        "預金口座振替結果コード": ("0", "1"),
        "不能理由": ("- 0", "1 名義相違"),
        "コンビニ収納状況": ("確報 確定 収納済", "速報 未入金 期限切れ 速報取消"),
        "Payment Status": ("PAID settled", "failed Pending cancelled refunded"),
        "入出金区分": ("入金 1", "出金 2 支払"),
        "区分": ("- 振込 現金", "返金 取消 入金予定"),
        "取消フラグ": ("0 - なし", "1 ○"),
        "取消日": ("- 00000000", "2026/3/2"),
        "返金状況": ("未", "済"),
        "入金済": ("○ TRUE", "× -"),
        "確定フラグ": ("1", "0"),
        "符号": ("+", "-"),
        "契約種別": ("従量電灯B", ""),
        "メール送信結果": ("エラー", ""),
        "通貨": ("JPY 円 -", ""),
    }
    for heading, (paid, unpaid) in columns.items():
        for value in paid.split() + unpaid.split():
            summary = load(tmp_path, with_column(heading, value), dry_run=True)
            counts = (summary.payments, summary.not_payments + summary.failed_debits)
            assert counts == ((1, 0) if value in paid.split() else (0, 1)), (heading, value)
            assert summary.payments or f"row 2, column {heading}: “{value}”" in told(summary)


def test_yen_that_were_returned_or_never_came_refuse_a_paid_row(tmp_path, invoice):
    for heading in ("Amount Refunded", "refunded_amount", "取消金額", "振替不能金額(円)", "返金済額"):
        assert f"row 3, column {heading}: “6968” suggests that some" in refusal(
            tmp_path, with_column(heading, "0", "6968")
        )
        assert load(tmp_path, with_column(heading, "0.00", ""), dry_run=True).payments == 2


@pytest.mark.parametrize("headings", ["決済日,決済金額", "払込日,払込金額"])
def test_card_and_slip_lists_are_read_by_their_own_headings(tmp_path, invoice, headings):
    assert load(tmp_path, f"請求番号,{headings}\n{ROW}").yen == 6968


def test_what_is_not_understood_is_refused_by_name_and_nothing_is_recorded(tmp_path, invoice):
    files = {
        with_column("振替結果", "振替済", "要確認"): "row 3, column 振替結果: “要確認” is not a status",
        with_column("振替結果", "振替済", ""): "row 3, column 振替結果: The status is blank",
        with_column("振替結果", "7"): "“7” is not a status",
        with_column("振替結果(0:不能 1:済)", "0"): "“0” is not a status",
        with_column("ステータス", "1"): "“1” is not a status",
        with_column("処理区分", "A"): "“A” is not a status",
        with_column("状態", "一部入金"): "“一部入金” is not a status",
        with_column("備考", "", "3/2 取消済"): "row 3, column 備考: “3/2 取消済” suggests",
        with_column("", "資金不足"): "row 2: “資金不足” suggests",
        with_column("通貨", "USD"): "“USD” gives another currency",
        with_column("単位", "千円"): "“千円” gives another currency or unit",
        with_column("返金額", "32"): "both in and out",
        f"請求番号,入金日,入金額(千円)\n{ROW}": "“千円” changes what this column means",
        f"請求番号,入金日,入金額\n,,千円\n{ROW}": "“千円” changes",
        f"invoice,paid_on,amount (USD)\n{ROW}": "“usd” changes",
        f"請求番号,入金日（予定）,入金額\n{ROW}": "“予定” changes",
        f"請求番号,入金日,金額（税抜）\n{ROW}": "“税抜” changes",
        f"（単位：千円）\n請求番号,入金日,入金額\n{ROW}": "row 1: “（単位：千円）” gives another",
        f"請求番号,入金日,入金額\n{ROW}\n※金額は千円単位": "row 3: “※金額は千円単位” gives another",
        f"3月 入金予定一覧\n請求番号,入金日,入金額\n{ROW}": "“3月 入金予定一覧” suggests",
        f"振替不能者一覧\n請求番号,日付,金額\n{ROW}": "“振替不能者一覧” suggests",
        f"収納速報\n請求番号,収納日,金額,区分\n{ROW},入金": "“収納速報” suggests",
        f"請求番号,振替日,振替金額\n{ROW}": "may be a request",
        f"請求番号,入金日,金額,今回領収額\n{ROW},100": "column 今回領収額: Either this or the column “金額”",
        "請求番号,入金日,入金額,手数料\n202602-000001,2026/3/1,6858,110": "differ from the invoice's 6,968",
        "請求番号,入金日,入金額,手数料\n202602-000001,2026/3/1,7078,110": "differ from the invoice's 6,968",
        "請求番号,入金日,入金額\n202602-000001,2026/3/1,▲6968": "is negative",
        "請求番号,入金日,入金額,区分\n202602-000001,2026/3/1,0,取消": "less than 1",
    }
    for content, cause in files.items():
        assert cause in refusal(tmp_path, content), content
    assert (outstanding(invoice), PaymentImport.objects.exists()) == (6968, False)


def test_harmless_titles_and_columns_are_named_and_refuse_nothing(tmp_path, invoice):
    title = "3月 入金一覧（返金を除く）\n取消件数: 0,次回振替予定日: 3/27,単位：円\n"
    content = title + with_column("手数料,担当,備考", "110,見本,残額は来月入金予定")
    summary = load(tmp_path, content)
    assert summary.yen == 6968
    assert "These columns were not read: 担当, 備考." in told(summary)
    assert "3月 入金一覧" in told(summary)


def test_what_the_customer_paid_outranks_what_was_planned_or_passed_on(tmp_path, invoice):
    headings = "請求番号,日付,振込日,収納日,金額,入金額,収納金額\n"
    summary = load(tmp_path, headings + "202602-000001,2026/2/1,2026/5/1,2026/3/1 23:59,6968,4890,5000")
    payment = LedgerEntry.objects.get(kind="payment")
    assert (payment.day, payment.amount) == (date(2026, 3, 1), -5000)
    assert "not read: 日付, 振込日, 金額, 入金額." in told(summary)


def test_many_rows_of_one_kind_leave_room_for_the_other_notices(tmp_path, db, monkeypatch):
    monkeypatch.setattr(incoming, "ROWS_NAMED_FOR_A_CAUSE", 2)
    summary = load(tmp_path, with_column("状態", *["速報"] * 5, "未入金"))
    assert [notice.row for notice in summary.notices] == [None, 2, 3, 7]
    assert (summary.not_payments, "From row 4 on" in told(summary)) == (6, True)


def test_a_failed_debit_needs_no_day_or_amount(tmp_path, invoice):
    rows = f"{ROW},0\n202602-000002,0,0,1\n202602-000003,,,2"
    summary = load(tmp_path, "振替結果一覧（不能分あり）\n請求番号,振替日,振替金額,振替結果\n" + rows)
    assert (summary.payments, summary.failed_debits) == (1, 2)


def test_a_bank_fee_that_the_payer_took_off_stays_open_and_is_named(tmp_path, invoice):
    summary = load(tmp_path, "請求番号,入金日,入金額,振込手数料\n202602-000001,2026/3/1,6528,440")
    assert outstanding(invoice) == 440
    assert "short of the invoice's 6,968" in told(summary)


@pytest.mark.parametrize(
    ("files", "open_yen"),
    [
        (["速報"], 6968),
        (["速報 確報"], 0),
        (["確報 速報"], 0),
        (["速報", "確報", "速報 確報"], 0),
        (["速報", "速報取消"], 6968),
        (["速報 速報取消 速報 確報"], 0),
        (["速報 取消 速報 確報"], 0),
        (["速報 確報 取消"], 6968),
        (["入金 返金"], 6968),
        (["確報", "取消", "取消", "確報"], 6968),
        (["確報", "確報 確報取消"], 6968),
        (["確報", "確報 取消", "確報 取消 確報"], 0),
        (["確報 確報", "取消", "取消"], 0),
    ],
)
def test_reports_confirmations_and_cancellations_in_one_file_or_several(tmp_path, invoice, files, open_yen):
    for kinds in files:
        load(tmp_path, with_column("データ種別", *kinds.split()))
    assert outstanding(invoice) == open_yen
    assert sum(entry.amount for entry in LedgerEntry.objects.all()) == open_yen


def test_a_cancellation_reverses_its_payment_and_says_so(tmp_path, invoice):
    load(tmp_path, with_column("データ種別", "確報"))
    cancellation = with_column("データ種別", "取消").replace("6968", "-6968")
    trial = load(tmp_path, cancellation, dry_run=True)
    assert (trial.reversals, outstanding(invoice)) == (1, 0)
    assert "This reverses the 6,968 yen of 2026-03-01" in told(trial)
    load(tmp_path, cancellation, imported_by="見本")
    reversal = LedgerEntry.objects.get(kind="reversal")
    assert (reversal.note, reversal.recorded_by) == ("Cancelled in file", "見本")
    assert PaymentImport.objects.latest("pk").reversals == 1
    assert "recorded and then reversed" in told(load(tmp_path, with_column("データ種別", "確報")))


def test_a_row_that_may_mean_a_recorded_payment_waits_for_staff(tmp_path, invoice):
    load(tmp_path, with_column("状態", "入金済"))
    doubts = [with_column("状態", status) for status in ("返金", "資金不足", "速報取消")]
    doubts.append(with_column("状態", "取消").replace("3/1", "3/5"))
    for content in doubts:
        assert "row 2: This row may take back the 6,968 yen of 2026-03-01" in refusal(tmp_path, content)
    assert outstanding(invoice) == 0
    load(tmp_path, with_column("状態", "取消"))
    assert [load(tmp_path, content).changes_anything for content in doubts] == [False] * 4


def test_a_cancellation_above_an_identical_payment_is_in_doubt(tmp_path, invoice):
    assert "not clear whether this takes back row 3" in refusal(tmp_path, with_column("取消", "1", "0"))
    assert load(tmp_path, with_column("取消,入金番号", "1,A1", "0,A1")).payments == 0
