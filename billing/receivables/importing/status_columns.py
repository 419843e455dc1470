"""What the status columns of a list or a bank statement say about each row.

A column is known for one by its heading. Each of its values is then understood or refused, and so is a word
such as 取消 in a column that is not read.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field

from billing.receivables.importing.statuses import CANCEL, Stated, Status, status_of
from billing.receivables.models import Debit
from common.errors import Refusal, excerpt
from common.tables import Row, Table
from common.tables.headings import split_unit
from common.values import is_blank, parse_bool, parse_day, plain

_OUT = dict.fromkeys(["支払", "支払い", "お支払い", "振替支払い", "払"], Status.PAID_OUT)
_DEBIT_RESULTS = dict.fromkeys([*Debit.Result.values, "その他"], Status.FAILED_DEBIT) | {"0": Status.DEBITED}
# The codes are Zengin's: 14 is the proceeds of direct debit, and 19 a correction.
_KINDS = (
    dict.fromkeys(["10", "11", "12", "13", "18", "その他", "利息", "atm"], Status.UNSTATED)
    | {"14": Status.DEBITED, "19": Status.CANCELLED, "訂正": Status.CANCELLED}
    | _OUT
)
_DIRECTIONS = (
    dict.fromkeys(["1", "+", "in", "預り", "預かり"], Status.UNSTATED)
    | dict.fromkeys(["2", "-", "out"], Status.PAID_OUT)
    | _OUT
)


@dataclass(frozen=True)
class _Rule:
    """How to read the columns whose heading matches.

    `own` has the codes and words that mean something only there. `yes` is for a flag, whose no means the same
    as `blank`; with `any_text`, whatever it holds says yes. With no `blank`, a value is needed.
    """

    heading: str
    own: Mapping[str, Status] = field(default_factory=dict)
    blank: Status | None = None
    yes: Status | None = None
    any_text: bool = False

    def read(self, text: str) -> Status | None:
        if text in self.own:
            return self.own[text]
        if is_blank(text) or (self.yes and (text == "未" or _as_flag(text) is False)):
            return self.blank
        if self.yes and (text in ("済", "済み", "完了") or _as_flag(text)):
            return self.yes
        return status_of(text) or (self.yes if self.any_text else None)


_FLAG = "(済み?|済み?フラグ|フラグ|区分|有無|状[況態]|日時?|年月日|flag|flg|date|at|on)?"
_REASON = "(理由|事由|内容|コード|reason|code)"
_SUFFIX = r"(コード|名称?|内容|cd|code|\d)?"
_CANCELLED = f".{{0,4}}({CANCEL}|削除|無効|cancel(l?ed|lation)?|void(ed)?|reversed|deleted)"
_REFUNDED = ".{0,4}(返金|払戻し?|refund(ed)?)"
_FAILED = ".{0,4}(エラー|失敗|error|fail(ed|ure)?)"
_NONE = Status.UNSTATED
# The first that matches the whole heading applies.
_RULES = [
    _Rule(f".*(振替|引き?落と?し?)結果(区分)?{_SUFFIX}|結果コード", _DEBIT_RESULTS),
    _Rule(f".*不能({_FLAG}|{_REASON}+)", {}, _NONE, Status.FAILED_DEBIT, any_text=True),
    _Rule(_CANCELLED + _FLAG, blank=_NONE, yes=Status.CANCELLED),
    _Rule(_CANCELLED + _REASON, blank=_NONE, yes=Status.CANCELLED, any_text=True),
    _Rule(_REFUNDED + _FLAG, blank=_NONE, yes=Status.PAID_OUT),
    _Rule(f"{_FAILED}({_FLAG}|{_REASON})", blank=_NONE, yes=Status.UNPAID, any_text=True),
    _Rule(
        "(入金|収納|支払い?|振替|決済)(済み?(フラグ)?|フラグ|有無)|(is)?paid",
        blank=Status.UNPAID,
        yes=Status.PAID,
    ),
    _Rule("(入金)?(確定|確報)(済み?|フラグ)?|confirmed", blank=Status.PROVISIONAL, yes=Status.PAID),
    _Rule("速報(フラグ)?", blank=_NONE, yes=Status.PROVISIONAL),
    _Rule(f"(入出金?|入払|受払|出入)(区分|種別){_SUFFIX}|入出金|direction", _DIRECTIONS),
    _Rule("符号|正負|sign", {"+": _NONE, "-": Status.PAID_OUT}, _NONE),
    _Rule(f"取引(区分|種別){_SUFFIX}", _KINDS, _NONE),
    _Rule("レコード区分", {"2": _NONE}),
    _Rule(f".*(結果|状態|状況|ステータス|成否|可否|データ種別|status|state|result|outcome)(区分)?{_SUFFIX}"),
    _Rule(f".*(区分|種別|種類|フラグ|判定|速報.?確報|type|kind|flag|flg){_SUFFIX}", blank=_NONE),
]
# A heading about one of these tells the status of something other than the money.
_OTHER_SUBJECT = re.compile(
    "(客|契約|需要家|法人|預金|口座(種|区)|通帳|貸越|小切手|手形|未資金|新規|税|料金|プラン|電圧|エリア|地域"
    "|方法|手段|コンビニ|店舗|送付|送信|発行|印紙|印刷|メール|督促"
    "|customer|contract|account|plan|tax|method|mail)(?!.*(入金|収納|振替|引落|決済|支払|取消|返金|pay))"
)
# Yen that did not arrive or stay, which the amount beside them may or may not include.
_LOST_YEN = re.compile(
    f"(?=.*({CANCEL}|返金|返戻|払戻|不能|チャージバック|refund|cancel|revers|chargeback))"
    "(?!.*(手数料|累計|前回|fee|refundable)).*(額|amount)"
)
_ENDS_IN_DOUBT = re.compile(
    rf"({CANCEL}|返金|不能|(資金|残高)不足|速報|未入金|未収納|不渡り?)(済み?|分|あり|処理)?\W*$"
)


class StatusColumns:
    """Finds a table's status columns among those that nothing has claimed, and reads them.

    `may_be_blank` is for a table whose amounts say by themselves what happened.
    """

    def __init__(self, table: Table, *, may_be_blank: bool = False) -> None:
        self._table, self._may_be_blank = table, may_be_blank
        self._rules: dict[str, _Rule] = {}
        self._lost_yen: set[int] = set()
        self._trusted = set(table.positions.values()) - table.ignored
        for position in sorted(table.ignored):
            heading, bracket = split_unit(table.headings[position])
            heading = re.sub("[ _・-]", "", heading)
            if _LOST_YEN.match(heading):
                self._lost_yen.add(position)
            if not (rule := next((each for each in _RULES if re.fullmatch(each.heading, heading)), None)):
                continue
            self._trusted.add(position)
            if not _OTHER_SUBJECT.search(heading):
                # A legend in the heading may give the codes other meanings.
                rule = _Rule("", blank=rule.blank) if re.search(r"\d", bracket) else rule
                self._rules[table.name_column(position, f"status {position}")] = rule

    def watch(self, column: str) -> None:
        """Look for a status in a column of free text that is read for something else."""
        self._trusted.discard(self._table.positions.get(column, -1))

    def read(self, row: Row, *, paid_out: bool = False) -> Stated:
        """A row's status. Unless its money went out, a value that is not understood refuses the row."""
        found = [Stated(Status.PAID_OUT if paid_out else Status.UNSTATED)]
        unknown = []
        for column, rule in self._rules.items():
            text = row.text(column)
            if status := rule.read(_simplified(text)):
                found.append(Stated(status, self._table.heading(column), excerpt(text.strip())))
            elif not (self._may_be_blank and is_blank(text)):
                unknown.append(column)
        statuses = {each.status for each in found}
        stated = max(found, key=lambda each: each.status)
        if Status.PAID_OUT not in statuses:
            for column in unknown:
                row.refuse(column, _not_understood(row.text(column)))
        if stated.status.is_paid:
            self._refuse_stray_statuses(row)
        if {Status.PROVISIONAL, Status.CANCELLED} <= statuses:
            return stated._replace(status=Status.PROVISIONAL_CANCELLED)
        return stated

    def _refuse_stray_statuses(self, row: Row) -> None:
        for position, cell in enumerate(row.cells):
            if position in self._lost_yen and re.search("[1-9]", plain(cell)):
                cause = Refusal(
                    "“{value}” suggests that some of this money was returned or never came. Give only what "
                    "was kept as the amount and clear this cell, or delete the row.",
                    value=excerpt(cell),
                )
            elif cell and position not in self._trusted and _casts_doubt(cell):
                cause = Refusal(
                    "“{value}” suggests that this row is no payment. "
                    "Put it in a column headed “status”, or delete it.",
                    value=excerpt(cell),
                )
            else:
                continue
            heading = excerpt("".join(self._table.headings[position : position + 1]).strip())
            self._table.problems.add(cause, row=row.number, column=heading)
            row.ok = False


def _not_understood(text: str) -> Refusal:
    if is_blank(text):
        return Refusal("The status is blank, so it is not known whether this was paid.")
    return Refusal(
        "“{value}” is not a status that Meisai knows. Write one such as 入金済, 未入金, 速報 or 取消, "
        "or delete the column if every row was paid.",
        value=excerpt(text),
    )


def _simplified(text: str) -> str:
    """Plain text with no spaces, and without the code in "1:資金不足" or the zero in "01"."""
    text = re.sub(r"^\d+[ :.)]*(?=[^\d\W年月])|^0(?=\d$)|\.0$", "", plain(text))
    return text.replace(" ", "").replace("_", "")


def _as_flag(text: str) -> bool | None:
    """Yes or no, where a date, such as that of a cancellation, says yes. None for anything else."""
    with suppress(Refusal):
        return parse_bool(text)
    with suppress(Refusal):
        return bool(parse_day(text)) if text.strip("0") else False
    return None


def _casts_doubt(cell: str) -> bool:
    if cell.isascii() and not any(map(str.isalpha, cell)):
        return False
    text = _simplified(cell)
    status = status_of(text) if len(text) > 1 else None
    return bool(_ENDS_IN_DOUBT.search(text) or (status and not status.is_paid))
