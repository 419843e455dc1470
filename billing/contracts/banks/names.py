"""The names of banks and branches, from the lists in the zengin-code package."""

import json
import unicodedata
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path

from django.utils.translation import gettext

from billing.contracts.banks.accounts import JAPAN_POST, HasAccount
from common.errors import Refusal
from tariffs.samples import is_demo_database

# An invented bank, which only the demo knows.
SAMPLE_BANK = "9999"


def name_of_bank(bank_code: str) -> str:
    """The bank's name, or "" if the code is not listed."""
    if _is_sample(bank_code):
        return "見本銀行"
    return _listed("banks.json").get(bank_code, ("", ""))[0]


def name_of_branch(bank_code: str, branch_code: str) -> str:
    if _is_sample(bank_code):
        return "本店"
    return listed_branches(bank_code).get(branch_code, ("", ""))[0]


def listed_banks() -> dict[str, tuple[str, str]]:
    """Every bank's name and reading, by code."""
    sample = {SAMPLE_BANK: ("見本銀行", "ミホン")} if _is_sample(SAMPLE_BANK) else {}
    return _listed("banks.json") | sample


def listed_branches(bank_code: str) -> dict[str, tuple[str, str]]:
    """The name and reading of each of a bank's branches, by code."""
    if _is_sample(bank_code):
        return {"001": ("本店", "ホンテン")}
    return _listed(f"branches/{bank_code}.json") if name_of_bank(bank_code) else {}


def bank_and_branch(bank_code: str, branch_code: str) -> tuple[str, str]:
    """Both codes, each followed by its name or by a word that it has none."""
    unknown = gettext("(not listed)")
    return (
        f"{bank_code} {name_of_bank(bank_code) or unknown}",
        f"{branch_code} {name_of_branch(bank_code, branch_code) or unknown}",
    )


def doubt_about(account: HasAccount) -> Refusal | None:
    """What staff should check about an account's codes. It refuses nothing: a new branch is in no list."""
    bank, branch = account.bank_code, account.branch_code
    if not bank:
        return None
    if not name_of_bank(bank):
        return Refusal("No bank with the code {code} is listed. Check it.", field="bank_code", code=bank)
    if bank == JAPAN_POST and not account.post_symbol:
        return Refusal(
            "This Japan Post account has no 記号, so debits name its branch and number just as given."
            " It is safer to give the 記号 and 番号.",
            field="branch_code",
        )
    if not name_of_branch(bank, branch):
        return Refusal(
            "No branch {code} is listed for {bank}. Check it.",
            field="post_symbol" if account.post_symbol else "branch_code",
            code=branch,
            bank=name_of_bank(bank),
        )
    return None


def _is_sample(bank_code: str) -> bool:
    return bank_code == SAMPLE_BANK and is_demo_database()


@lru_cache(maxsize=256)
def _listed(file: str) -> dict[str, tuple[str, str]]:
    # Importing the package would load every branch of every bank, and keep 20 MB in each process.
    package = find_spec("zengin_code")
    assert package and package.origin
    listed = json.loads((Path(package.origin).parent / "source-data" / "data" / file).read_bytes() or "{}")
    return {
        code: (unicodedata.normalize("NFKC", entry["name"]), entry["kana"]) for code, entry in listed.items()
    }
