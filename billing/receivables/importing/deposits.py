"""Money that came into a bank account, whichever file told of it, before it is matched to anyone."""

import hashlib
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

from billing.receivables.importing.cells import invoice_numbers_in
from billing.receivables.importing.incoming import Incoming
from billing.receivables.importing.recorded import FROM_A_STATEMENT, Denial
from common.errors import Refusal, excerpt
from common.values import plain

# Without an invoice number, a cancellation reaches no further back: last month's transfer may look the same.
CANCELLED_WITHIN = timedelta(days=14)

_BEFORE_THE_NAME = re.compile(
    r"^(?:(?:振り?込み?|送金|入金|取り?消し?|訂正|組み?戻し?"
    r"|(?:フリコミ|トリケシ|クミモドシ)(?![ァ-ー]))[ *:・]*)+"
)
_LARGE_KANA = str.maketrans("ァィゥェォャュョッー", "アイウエオヤユヨツ-", " ")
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
    `invoice` is what staff wrote beside the row. `sift` sets `occurrence`, which counts identical ones.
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
    occurrence: int = 0

    @property
    def identity(self) -> str:
        """What is the same in every export: banks' own row numbers do not last."""
        digest = hashlib.sha256(f"{self.day} {self.amount} {_folded(self.name)}".encode()).hexdigest()
        return f"{FROM_A_STATEMENT}:{self.account}:{digest}"

    @property
    def reference(self) -> str:
        return f"{self.identity}:{self.occurrence}"

    @property
    def numbers(self) -> list[str]:
        """The invoice numbers that it names. What staff wrote outranks what the payer did."""
        return invoice_numbers_in(self.invoice or f"{self.name} / {self.edi}")


def payer_name(text: str) -> str:
    """A payer's name in one spelling, without a word such as 振込 that the bank put before it."""
    return _BEFORE_THE_NAME.sub("", plain(text)).upper()[:200]


def tells_of_a_lump_sum(description: str) -> bool:
    """Whether a bank's words for a deposit are those of direct debit, a collection agent or interest."""
    return bool(_LUMP_SUM.search(_folded(plain(description))))


def sift(deposits: Iterable[Deposit], incoming: Incoming, today: date) -> tuple[list[Deposit], list[Denial]]:
    """The deposits that may be customers' payments, and the cancellations. The rest are counted and named."""
    seen, by_amount, cancellations = Counter[str](), defaultdict(list), []
    for deposit in deposits:
        if deposit.cancels:
            cancellations.append(deposit)
        elif deposit.is_lump_sum or _is_from_an_agent(deposit):
            cause = Refusal(
                "{amount:,} yen from “{name}” are interest, or a lump sum from direct debit or an agent, "
                "and no customer's payment.",
                amount=deposit.amount,
                name=excerpt(deposit.name),
            )
            incoming.pass_over(cause, row=deposit.row)
        else:
            seen[identity := deposit.identity] += 1
            by_amount[deposit.account, deposit.amount].append(replace(deposit, occurrence=seen[identity]))
    denials = [_cancel(each, by_amount[each.account, each.amount], incoming) for each in cancellations]
    standing = []
    for deposit in sorted((each for same in by_amount.values() for each in same), key=lambda each: each.row):
        if deposit.day > today:
            # A bank books a weekend's transfers on its next working day.
            cause = Refusal("It is booked for {day}. Import it on that day or later.", day=deposit.day)
            incoming.pass_over(cause, row=deposit.row)
        else:
            standing.append(deposit)
    return standing, denials


def _folded(name: str) -> str:
    return name.translate(_LARGE_KANA)


def _is_from_an_agent(deposit: Deposit) -> bool:
    """An agent may be a customer too, and then names its invoice."""
    return bool(_AGENT.search(_folded(deposit.name))) and not deposit.numbers


def _cancel(cancellation: Deposit, standing: list[Deposit], incoming: Incoming) -> Denial:
    """Take the deposit that is cancelled out of `standing`, if it is there."""
    cause = Refusal(
        "This cancels {amount:,} yen from “{name}”, and is no payment.",
        amount=cancellation.amount,
        name=excerpt(cancellation.name),
    )
    incoming.pass_over(cause, row=cancellation.row)
    target = _cancelled(cancellation, standing, incoming)
    if target:
        standing.remove(target)
        incoming.pass_over_cancelled(row=target.row, by=cancellation.row)
    numbers = (target or cancellation).numbers
    number = numbers[0] if len(numbers) == 1 else ""
    reach = date.min if number else cancellation.day - CANCELLED_WITHIN
    return Denial(
        row=cancellation.row,
        amount=cancellation.amount,
        day=cancellation.day,
        identity=(target if target and target.day == cancellation.day else cancellation).identity,
        cancels=True,
        since=target.day if target else reach,
        number=number,
        payer="" if number else (target or cancellation).name,
    )


def _cancelled(cancellation: Deposit, standing: Sequence[Deposit], incoming: Incoming) -> Deposit | None:
    """The first deposit, on the latest day, that a cancellation can mean."""
    earlier = [each for each in standing if each.day <= cancellation.day]
    possible = [each for each in earlier if _can_mean(cancellation, each)]
    if not cancellation.name and len({_folded(each.name) for each in possible}) > 1:
        cause = Refusal(
            "This cancels one of several deposits of {amount:,} yen. Write its payer's name in this row.",
            amount=cancellation.amount,
        )
        incoming.problems.add(cause, row=cancellation.row)
    return max(possible, key=lambda each: (each.day, -each.row), default=None)


def _can_mean(cancellation: Deposit, deposit: Deposit) -> bool:
    if cancellation.numbers and deposit.numbers:
        return cancellation.numbers == deposit.numbers
    is_recent = cancellation.day - deposit.day <= CANCELLED_WITHIN
    return is_recent and _folded(cancellation.name) in ("", _folded(deposit.name))
