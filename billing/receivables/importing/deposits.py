"""Money that came into a bank account, whichever file told of it, before it is matched to anyone."""

import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from billing.invoicing.numbers import invoice_numbers_in
from billing.receivables.importing.incoming import Incoming
from billing.receivables.importing.recorded import FROM_A_STATEMENT
from billing.receivables.models import Remittance
from common.errors import Refusal, excerpt
from common.values import plain

_CANCELS = re.compile("取り?消|訂正|組み?戻|トリケシ|クミモドシ")
_BEFORE_THE_NAME = re.compile(
    r"^(?:(?:振り?込み?|送金|入金|取り?消し?|訂正|組み?戻し?"
    r"|(?:フリコミ|トリケシ|クミモドシ)(?![ァ-ー]))[ *:・]*)+"
)
_LARGE_KANA = str.maketrans("ァィゥェォャュョッー", "アイウエオヤユヨツ-", " ")
# Standing alone, these would be normalised to a space and a mark.
_SOUND_MARKS = str.maketrans("゛゜", "ﾞﾟ")
_LUMP_SUM = re.compile(
    "口座振替|口振|自動払込|収納|集金代行|コウザフリカエ|^コウフリ|シユウノウダイコウ|利息|^リソク$"
    # 利子 also ends given names, such as 由利子.
    "|(^|受取|[預貯]金)利子"
)
_AGENT = re.compile(
    "デンサンシステム|電算システム|(SMBC|エスエムビ-シ-)フアイナンス|(UFJ|ユ-エフジエイ|ミズホ)フアクタ|リソナケツサイ"
    "|チギンネツトワ|ウエルネツト"
)


@dataclass(frozen=True, slots=True)
class Deposit:
    """One credit to an account or, if it `cancels`, the bank's undoing of one.

    `account` is the number of ours without leading zeros, if the file gives it. `name` is from `payer_name`.
    `payer_code` also takes invoice numbers from the bank's other columns, and `invoice` is what staff wrote.
    """

    row: int
    account: str
    day: date
    amount: int
    name: str
    payer_code: str = ""
    edi: str = ""
    invoice: str = ""
    cancels: bool = False
    is_lump_sum: bool = False

    @property
    def identity(self) -> str:
        """What is the same in every export: banks' own row numbers do not last."""
        digest = hashlib.sha256(f"{self.day} {self.amount} {folded(self.name)}".encode()).hexdigest()
        return f"{FROM_A_STATEMENT}:{self.account}:{digest}"

    @property
    def numbers(self) -> list[str]:
        """The invoice numbers that it names. What staff wrote outranks what the payer did."""
        return invoice_numbers_in(self.invoice or f"{self.name} / {self.edi} / {self.payer_code}")

    def as_remittance(self, reference: str) -> Remittance:
        texts = {"name": self.name, "payer_code": self.payer_code, "edi": self.edi, "note": self.invoice}
        return Remittance(
            reference=reference,
            account=self.account,
            day=self.day,
            amount=self.amount,
            **{field: text[:200] for field, text in texts.items()},
        )


def payer_name(text: str) -> str:
    """A payer's name in one spelling, without a word such as 振込 that the bank put before it."""
    return _BEFORE_THE_NAME.sub("", _plain(text)).upper()[:200]


def tells_of_a_lump_sum(description: str) -> bool:
    """Whether a bank's words for a deposit are those of direct debit, a collection agent or interest."""
    return bool(_LUMP_SUM.search(folded(_plain(description))))


def tells_of_cancelling(words: str) -> bool:
    return bool(_CANCELS.search(_plain(words)))


def sift(deposits: Iterable[Deposit], incoming: Incoming, today: date) -> list[Deposit]:
    """The deposits that may be customers' payments, and the cancellations. The rest are counted and named."""
    kept = []
    for deposit in deposits:
        if deposit.day > today:
            # A bank books a weekend's transfers on its next working day.
            cause = Refusal("It is booked for {day}. Import it on that day or later.", day=deposit.day)
            incoming.pass_over(cause, row=deposit.row)
        elif not deposit.cancels and (deposit.is_lump_sum or _is_from_an_agent(deposit)):
            cause = Refusal(
                "{amount:,} yen from “{name}” are interest, or a lump sum from direct debit or an agent, "
                "and no customer's payment.",
                amount=deposit.amount,
                name=excerpt(deposit.name),
            )
            incoming.pass_over(cause, row=deposit.row)
        else:
            kept.append(deposit)
    return kept


def folded(name: str) -> str:
    """A name without spaces and with large kana, as every export of a transfer has it in common."""
    return name.translate(_LARGE_KANA)


def _plain(text: str) -> str:
    return plain(text.translate(_SOUND_MARKS))


def _is_from_an_agent(deposit: Deposit) -> bool:
    """An agent may be a customer too, and then names its invoice."""
    return bool(_AGENT.search(folded(deposit.name))) and not deposit.numbers
