"""Columns that say whether a contract still runs. They are not stored, but must agree with its end."""

import re
from collections.abc import Callable

from billing.contracts.columns import PARSERS
from billing.contracts.parsers import spelling
from common.errors import Refusal, excerpt
from common.tables import Table
from common.tables.headings import split_unit
from common.values import parse_bool

_STATUS = re.compile(r"(ご?契約|供給|利用|使用)?の?(状態|状況|ステータス)(区分)?|(contract)?status")
_FLAG = r"(フラグ|flag|flg|有無|区分)?"
_ENDED_FLAG = re.compile(
    rf"(is)?(解約|廃止|終了|退去|削除|取消|無効|cancell?ed|terminated|deleted)(済み?)?{_FLAG}"
)
# Such a day may be the last of use or the one after it, so it cannot stand for the end.
_ENDED_DAY = re.compile(
    r"(ご?契約|供給|利用|使用|需給)?(解約|廃止|終了|退去|転出|解除|撤去)(予定|実施)?(日付?|年月日)"
    r"|最終(ご?使用|利用|供給)(日|年月日)|(cancel(l?ation)?|termination|moveout)date|(cancell?ed|terminated)(at|on)"
)
_RUNNING_FLAG = re.compile(rf"(is)?(有効|active){_FLAG}")
# These say many things, and count only where a cell says just that the contract is over.
_REMARKS = re.compile(r"(?!.*[前旧他]).*(区分|状態|状況|ステータス|備考|メモ|status|notes?|remarks?)")

_RUNNING = re.compile(
    r"(契約|供給|使用|利用|継続|稼働)(中|済み?)?|有効|正常|通常|新規|成約|(供給)?開始(前|待ち|予定|済み?)"
    r"|active|current|live|open|supplied|new"
)
_ENDED = re.compile(
    r"(解約|廃止|退去|転出|解除|(契約|供給)終了|取消し?|キャンセル|削除)(済み?)?"
    r"|cancell?ed|terminated|ended|closed|inactive"
)


def status_columns(table: Table) -> dict[str, Callable[[str], bool]]:
    """Claim the table's status columns. Each has a parser that says whether the contract has ended."""
    parsers: dict[str, Callable[[str], bool]] = {}
    for position in sorted(table.ignored):
        key = spelling("".join(split_unit(table.headings[position])))
        bare = spelling(split_unit(table.headings[position])[0])
        name = f"status {position}"
        if _STATUS.fullmatch(bare) and not re.search("[前旧]", key):
            parsers[table.name_column(position, name)] = _parse_status
        elif _ENDED_FLAG.fullmatch(bare):
            parsers[table.name_column(position, name)] = lambda text: _parse_flag(text, ended=True)
        elif _ENDED_DAY.fullmatch(bare) and not re.search("[前旧]", key):
            parsers[table.name_column(position, name)] = _gives_an_end
            table.ignore(name)
        elif _RUNNING_FLAG.fullmatch(bare):
            parsers[table.name_column(position, name)] = lambda text: _parse_flag(text, ended=False)
        elif _REMARKS.fullmatch(key):
            parsers[table.name_column(position, name)] = _says_ended
            table.ignore(name)
    return parsers


def _says_ended(text: str) -> bool:
    return _ENDED.fullmatch(spelling(text)) is not None


def _gives_an_end(text: str) -> bool:
    try:
        return PARSERS["end"](text) is not None
    except Refusal:
        return re.search("[1-9]", text) is not None


def _parse_status(text: str) -> bool:
    if _RUNNING.fullmatch(spelling(text)):
        return False
    if _says_ended(text) or spelling(text) in ("終了", "無効", "解約予定", "廃止予定"):
        return True
    raise Refusal(
        "The status “{value}” is not understood. Write 契約中 or 解約, or remove the row or the column.",
        value=excerpt(text),
    )


def _parse_flag(text: str, *, ended: bool) -> bool:
    try:
        return parse_bool(text) == ended
    except Refusal:
        return _parse_status(text)
