"""What a transfer says about its payer: a name, and any numbers beside it."""

import re
import unicodedata
from dataclasses import dataclass

from billing.invoicing.numbers import invoice_numbers_in, own_number
from billing.receivables.models import Remittance
from common.names import kana_key
from common.values import plain

# Banks cut names at 48 characters or fewer. One of this many, with its number and spaces, may have been cut.
MAY_BE_CUT_FROM = 20

_WORD = re.compile(r"[A-Z0-9]+(?:[-_][A-Z0-9]+)*")
_NUMBER = re.compile(r"(?:NO\.? ?)?[A-Z0-9_-]*\d{3}[A-Z0-9_-]*|^[A-Z]{0,4}-?\d+ ")
_BRANCH = re.compile(r"(?<=.)\([ァ-ン]{1,3}\).+")
# What banks write where there is no payer's name.
_NOBODY = {kana_key(word) for word in ("", "ATM", "カード", "現金", "ゲンキン", "振替", "フリカエ", "テレ")}


@dataclass(frozen=True, slots=True)
class Payer:
    """`key` is the name without its numbers, as `kana_key` spells it. `keys` adds its other readings.

    `numbers` have the shape of our invoices', and `words` may be any other ID.
    """

    key: str
    keys: frozenset[str]
    may_be_cut: bool
    numbers: list[str]
    words: list[str]

    @classmethod
    def of(cls, remittance: Remittance) -> "Payer":
        """Read a transfer. What staff wrote beside its row outranks the numbers that the payer gave."""
        name = plain(remittance.name).upper()
        bare = _NUMBER.sub(" ", name).strip()
        key = kana_key(bare)
        keys = {key, *map(kana_key, {name, _BRANCH.sub("", bare)} - {bare})} - _NOBODY
        code = remittance.payer_code
        text = plain(remittance.note or f"{name} / {remittance.edi} / {code} / {code.lstrip('0')}").upper()
        return cls(
            key="" if key in _NOBODY else key,
            keys=frozenset(keys),
            may_be_cut=len(unicodedata.normalize("NFD", name)) >= MAY_BE_CUT_FROM,
            numbers=invoice_numbers_in(text),
            words=[word for word in dict.fromkeys(_WORD.findall(text)) if _may_be_an_id(word)],
        )

    def resembles(self, key: str) -> bool:
        """Whether one of the two names begins the other, as a cut name or a department's does."""
        return bool(key) and any(key.startswith(own) or own.startswith(key) for own in self.keys)


def _may_be_an_id(word: str) -> bool:
    return bool(re.search("[1-9]", word)) and not (own_number(word) and invoice_numbers_in(word))
