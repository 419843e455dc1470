"""Read a bank account's numbers, and say how a debit names it.

A Japan Post account is known to its holder by a 記号 (symbol) and a 番号 (number). Both are stored as given,
beside the branch, type and account number that Japan Post derives from them for transfers.
"""

import re
from collections.abc import Mapping
from typing import Protocol

from django.conf import settings
from django.db.models import Case, F, When
from django.db.models.expressions import Combinable
from django.db.models.functions import Substr

from billing.contracts.models import POST_FIELDS, Contract
from common.errors import Refusal, excerpt
from common.values import parse_digits, plain

JAPAN_POST = "9900"
NUMBER_FIELDS = ("bank_code", "branch_code", "account_type", "account_number", *POST_FIELDS)
_LENGTHS = {"branch_code": 3, "account_number": 7}
# Some passbooks and every giro account print one more digit between the two. No bank file carries it.
_PAIR = re.compile(
    r"(?P<symbol>[01]\d{4}|\d{2,3}0(?=-))(?P<extra>-\d(?=-))?(-|(?=\d{8}$))(?P<number>\d{1,8})"
)


class HasAccount(Protocol):
    """A contract or the consignor."""

    bank_code: str
    branch_code: str
    account_type: str
    account_number: str
    post_symbol: str
    post_number: str


def parse_account_digits(text: str) -> str:
    """Parse digits with any hyphens between them. How many there must be is for `read_account` to say."""
    groups = re.sub("記号|番号|:", " ", plain(text)).removesuffix(".0").strip()
    if not re.fullmatch(r"[0-9][0-9 -]{0,30}", groups):
        parse_digits(text, length=_LENGTHS["account_number"])  # Refuses it, naming the cause.
    return "-".join(re.findall("[0-9]+", groups))


def read_account(given: Mapping[str, str], stored: HasAccount) -> dict[str, str]:
    """The values to store, from those of `NUMBER_FIELDS` that a row or form has. "" is a blank."""
    if post := _post_account(given, given.get("bank_code", stored.bank_code)):
        return post
    fields = {name: _code(name, text) for name, text in given.items() if name not in POST_FIELDS}
    is_same = all(getattr(stored, name) == value for name, value in fields.items())
    if stored.post_symbol and not (is_same and given.keys().isdisjoint(POST_FIELDS)):
        return dict.fromkeys(NUMBER_FIELDS, "") | fields
    return fields


def debit_branch(account: HasAccount) -> str:
    """The branch code that a debit file gives for this account."""
    by_symbol = account.post_symbol and settings.JAPAN_POST_DEBIT_BRANCH == "symbol"
    return account.post_symbol[1:4] if by_symbol else account.branch_code


def debit_branch_at(path: str) -> Combinable:
    """`debit_branch` as a query expression, for the contract at that lookup path."""
    branch = F(f"{path}__branch_code")
    if settings.JAPAN_POST_DEBIT_BRANCH != "symbol":
        return branch
    return Case(
        When(**{f"{path}__post_symbol": ""}, then=branch), default=Substr(f"{path}__post_symbol", 2, 3)
    )


def _code(name: str, text: str) -> str:
    try:
        return parse_digits(text, length=_LENGTHS[name], pad=True) if text and name in _LENGTHS else text
    except Refusal as refusal:
        raise Refusal(
            "{cause} For Japan Post, give bank 9900 with the 記号 as the branch and the 番号 as the account.",
            field=name,
            cause=refusal,
        ) from None


def _post_account(given: Mapping[str, str], bank: str) -> dict[str, str] | None:
    """The fields of a Japan Post account, wherever its 記号 and 番号 were put. None if they are nowhere."""
    sources = _sources(given, bank)
    if not sources:
        return None
    if given.get("bank_code", "") not in ("", JAPAN_POST):
        raise Refusal("Only Japan Post, bank 9900, has a 記号 and 番号.", field=sources[0])
    fields = _from_pair("-".join(given[name] for name in sources), sources)
    agreeing = {
        "branch_code": (fields["branch_code"], fields["post_symbol"][1:4], fields["post_symbol"]),
        "account_type": (fields["account_type"],),
        "account_number": (fields["account_number"], fields["post_number"]),
    }
    for name, right in agreeing.items():
        if given.get(name) and name not in sources and not any(_equal(given[name], each) for each in right):
            raise Refusal(
                "This does not agree with the 記号 and 番号, which give {value}.",
                field=name,
                value=Contract.AccountType(right[0]).label if name == "account_type" else right[0],
            )
    return fields


def _sources(given: Mapping[str, str], bank: str) -> list[str]:
    """The fields that hold a 記号 and 番号."""
    branch, number = given.get("branch_code", ""), given.get("account_number", "")
    own = [name for name in POST_FIELDS if given.get(name)]
    if own == ["post_symbol"] and number and not branch and not _PAIR.fullmatch(given["post_symbol"]):
        return [*own, "account_number"]
    if own:
        return own
    is_pair = re.fullmatch(r"[01]\d{4}-[\d-]{3,}", number)
    if (is_pair and not given.get("bank_code")) or (bank == JAPAN_POST and _PAIR.fullmatch(number)):
        return ["account_number"]
    # A spreadsheet shortens the giro 記号 00120 to 120. No branch for transfers ends in 0.
    is_giro = branch.endswith("0") and given.get("account_type") != Contract.AccountType.ORDINARY
    if bank == JAPAN_POST and (len(branch) > 3 or is_giro or len(number) > 7):
        return [name for name in _LENGTHS if given.get(name)]
    return []


def _from_pair(text: str, sources: list[str]) -> dict[str, str]:
    pair = _PAIR.fullmatch(text)
    if not pair or (len(pair["symbol"]) < 5 and len(pair["number"].lstrip("0")) > 6):
        raise Refusal(
            "“{value}” is not a Japan Post 記号 and 番号. Give both as in the passbook, such as"
            " 10530-12345671, or 00120-3-456789 for a giro account.",
            field=sources[0],
            value=excerpt(text),
        )
    symbol, number = pair["symbol"].zfill(5), pair["number"]
    is_giro = symbol.startswith("0")
    if len(number.lstrip("0")) > 6 if is_giro else not number[1:].endswith("1"):
        raise Refusal(
            "“{value}” is not the 番号 of this 記号. It ends in 1 where the 記号 begins with 1,"
            " and has up to 6 digits where that begins with 0.",
            field=sources[-1],
            value=number,
        )
    return {
        "bank_code": JAPAN_POST,
        "branch_code": symbol[1:3] + ("9" if is_giro else "8"),
        "account_type": Contract.AccountType.CURRENT if is_giro else Contract.AccountType.ORDINARY,
        "account_number": (number if is_giro else number[:-1]).zfill(7)[-7:],
        "post_symbol": symbol + (pair["extra"] or ""),
        "post_number": number,
    }


def _equal(one: str, other: str) -> bool:
    return one.lstrip("0") == other.lstrip("0")
