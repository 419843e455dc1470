"""Find a bank or branch by what a customer calls it, and name an account as a passbook does."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from django.utils.translation import gettext

from billing.contracts.banks import names
from billing.contracts.banks.accounts import JAPAN_POST, HasAccount
from billing.contracts.models import Contract
from common.formats import masked
from common.names import name_key
from common.values import plain

_KINDS = {"信金": "信用金庫", "信組": "信用組合", "労金": "労働金庫"}
# Each pattern is in the form that `name_key` gives.
_SHORTENED = {
    "信用金庫$": "信金",
    "信用組合$": "信組",
    "労働金庫$": "労金",
    "農業協同組合$": "農協",
    "^JA(.+?)(農協)?$": r"\1農協",
}


@dataclass(frozen=True)
class Found:
    """What a name or code could mean, as full names by code. `sure` is the code if there is no doubt."""

    choices: dict[str, str]
    sure: str = ""


def full_bank_name(code: str) -> str:
    """The name with its kind, such as 広島銀行 or 広島信用金庫. The lists leave that out or shorten it."""
    name = names.name_of_bank(code)
    if name[-2:] in _KINDS:
        return name[:-2] + _KINDS[name[-2:]]
    is_bank = name and (code < "1000" or code == JAPAN_POST) and not re.search("銀行|バンク", name)
    return f"{name}銀行" if is_bank else name


def full_branch_name(bank_code: str, code: str) -> str:
    name = names.name_of_branch(bank_code, code)
    if not name:
        return gettext("branch {code} (not listed)").format(code=code)
    return name if re.search("(本店|支店|営業部|出張所|[本支]所|センター)$", name) else f"{name}支店"


def find_banks(text: str) -> Found:
    """Look a bank up by code, name or reading. 広島 is in doubt, and 広島銀行 is not."""
    listed = names.listed_banks()
    if re.fullmatch("[0-9]{1,4}", plain(text)):
        codes = [code for code in [plain(text).zfill(4)] if code in listed]
        return Found({code: full_bank_name(code) for code in codes}, "".join(codes))
    key = name_key(text)
    for pattern, short in _SHORTENED.items():
        key = re.sub(pattern, short, key)
    stem = re.sub("(銀行|ギンコウ)$", "", key)
    exact, partial = _matches(stem, listed)
    is_sure = len(exact) == 1 and (stem != key or not partial)
    return Found({code: full_bank_name(code) for code in exact + partial}, exact[0] if is_sure else "")


def find_branches(bank_code: str, text: str) -> Found:
    """Look a branch up by code, name or reading. Any three digits are taken: a new branch is in no list."""
    if re.fullmatch("[0-9]{3}", code := plain(text)):
        return Found({code: full_branch_name(bank_code, code)}, code)
    exact, partial = _matches(re.sub("(支店|シテン)$", "", name_key(text)), names.listed_branches(bank_code))
    choices = {code: full_branch_name(bank_code, code) for code in exact + partial}
    return Found(choices, exact[0] if len(exact) == 1 else "")


def masked_account(account: HasAccount) -> str:
    """An account on one line, with only the last digits of its number."""
    bank = full_bank_name(account.bank_code) or account.bank_code
    if account.post_symbol:
        return f"{bank} {masked('post_number', account.post_number)}"
    is_listed = names.name_of_branch(account.bank_code, account.branch_code)
    branch = full_branch_name(account.bank_code, account.branch_code) if is_listed else account.branch_code
    kind = dict(Contract.AccountType.choices).get(account.account_type, "")
    return f"{bank} {branch} {kind} {masked('account_number', account.account_number)}"


def _matches(key: str, listed: Mapping[str, tuple[str, str]]) -> tuple[list[str], list[str]]:
    """The codes whose name or reading is the key, and those where it is only a part."""
    keys = {code: [name_key(each) for each in entry] for code, entry in listed.items() if key}
    exact = [code for code, own in keys.items() if key in own]
    return exact, [code for code, own in keys.items() if key not in own and any(key in each for each in own)]
