"""What can become of a row's money, and the words for it."""

import re
from enum import IntEnum, auto
from functools import lru_cache
from typing import NamedTuple


class Status(IntEnum):
    """What became of a row's money. Where its columns differ, the greatest holds."""

    UNSTATED = auto()
    PAID = auto()
    CONFIRMED = auto()
    DEBITED = auto()
    PROVISIONAL = auto()
    UNPAID = auto()
    FAILED_DEBIT = auto()
    PAID_OUT = auto()
    CANCELLED = auto()
    PROVISIONAL_CANCELLED = auto()

    @property
    def is_paid(self) -> bool:
        return self <= Status.DEBITED


class Stated(NamedTuple):
    """A row's status, with the heading and the value that gave it."""

    status: Status
    heading: str = ""
    value: str = ""


CANCEL = "取り?消し?|キャンセル|組み?戻し?"
_WORDS = {
    Status.UNSTATED: "正常|通常|有効|明細|黒|入金|入|受入|預入|収納|(振込|振替|現金|他店券|取立)(入金)?"
    "|銀行振込|振込み|フリコミ|送金|払込み?|郵便振替|口座振替|コンビニ(収納|払い)?|(クレジット)?カード"
    "|個人|法人|未消込|normal|deposit|payment|transfer|banktransfer|cash",
    Status.PAID: "(入金|収納|お?支払い?|決済|領収|回収|振込|着金|消込|入金確認|確認|処理)?(済み?|完了|成功)"
    "|正常終了|完納|確定|入金確定|ok|○|〇|◯"
    "|paid|received|settled|completed?|confirmed|success(ful)?|succeeded",
    Status.CONFIRMED: "(収納)?確報|収納確定",
    Status.DEBITED: "(口座)?(振替|引き?落と?し?)(済み?|完了|成功)|debited",
    Status.PROVISIONAL: "(収納|入金)?速報|未確定|仮入金|provisional",
    Status.UNPAID: "未|未(入金|収納?|払い?|納|済|決済|処理|振替)|(入金|収納|支払い?|振替|振込)?(予定|待ち)"
    "|請求中|処理中|保留|期限切れ|(決済)?(失敗|エラー)|不渡り?|ng|×"
    "|unpaid|pending|scheduled|overdue|expired|failed|declined|error",
    Status.FAILED_DEBIT: "(資金|残高)不足|(預金)?(取引|口座)(なし|無し?)|該当口座(なし|無し?)|口座(解約|相違)"
    "|(預金)?(口座)?(振替)?依頼書(なし|無し?|未着|不備)|(預金者|委託者)の?(都合(に?よる)?)?((振替)?停止)?|振替停止"
    "|(口座)?(振替|引き?落と?し?)?不能|(振替|引き?落と?し?)(不可|失敗)",
    Status.PAID_OUT: "(振込|振替|現金)?出金|出|払出し?|引出し?|(返金|還付|払い?戻し?)(済み?)?"
    "|refund(ed)?|withdrawal",
    Status.CANCELLED: f"(確報|確定|入金|収納|振込|決済)?({CANCEL})(済み?)?|無効|削除|赤"
    "|cancel(l?ed|lation)?|void(ed)?|revers(ed|al)",
    Status.PROVISIONAL_CANCELLED: f"速報({CANCEL})",
}


@lru_cache(maxsize=256)
def status_of(text: str) -> Status | None:
    """The status that plain text gives, which may be several known words, as in 振替不能(資金不足)."""
    parts = [
        next((status for status, words in _WORDS.items() if re.fullmatch(words, part)), None)
        for part in re.split("[():/・]", text)
        if part
    ]
    known = [status for status in parts if status]
    if {Status.PROVISIONAL, Status.CANCELLED} <= set(known):
        return Status.PROVISIONAL_CANCELLED
    return max(known) if known and len(known) == len(parts) else None
