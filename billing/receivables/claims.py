"""A claim, which is what one bill asks for, with the money and the write-offs that cover it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date

# A day, and a ledger entry's id to order what happened on it.
Moment = tuple[date, int]


@dataclass(frozen=True, slots=True, eq=False)
class Money:
    """A payment, or the credit that a negative invoice gives, with the claim that it names."""

    received: Moment
    named_claim: "Claim | None"
    is_payment: bool = True
    is_first_debit: bool = False


@dataclass(slots=True, eq=False)
class Portion:
    """Some of one sum of money. On a claim, `due_on` is the date that it is judged by, if it can be late."""

    money: Money
    yen: int
    due_on: date | None = None

    @property
    def days_late(self) -> int:
        return max((self.money.received[0] - self.due_on).days, 0) if self.due_on else 0


@dataclass(slots=True)
class WriteOff:
    """A write-off on a claim. It covers at most `limit`: what was `entered`, until a correction lowers it."""

    is_bank_fee: bool
    entered: int
    limit: int


@dataclass(slots=True, eq=False)
class Claim:
    """What one bill asks for: an invoice together with the invoices that corrected it."""

    issued_on: date
    invoices: list[int] = field(default_factory=list)
    due_dates: list[tuple[Moment, date]] = field(default_factory=list)
    billed: int = 0
    is_void: bool = False
    # Money that named this claim and was refunded, and then turned out never to have come.
    returned: int = 0
    # Open again because a credit of ours was withdrawn. The customer was not late, so it bears no interest.
    excused: int = 0
    portions: list[Portion] = field(default_factory=list)
    write_offs: dict[int, WriteOff] = field(default_factory=dict)

    @property
    def invoice(self) -> int:
        """The id of its latest invoice."""
        return self.invoices[-1]

    @property
    def due_on(self) -> date:
        return self.due_dates[-1][1]

    @property
    def paid(self) -> int:
        return yen_in(self.portions)

    @property
    def unpaid(self) -> int:
        """What money has not covered, be it written off or still open."""
        return max(self.billed, 0) + self.returned - self.paid

    @property
    def written_off(self) -> int:
        """The yen that its write-offs now cover, bank fees included."""
        return min(self.unpaid, sum(each.limit for each in self.write_offs.values()))

    @property
    def bad_debt(self) -> int:
        """The yen written off, other than as bank fees."""
        fees = sum(each.limit for each in self.write_offs.values() if each.is_bank_fee)
        return max(self.written_off - fees, 0)

    @property
    def recovered(self) -> int:
        """The yen of its write-offs that have lapsed, as money came after all or the bill came down."""
        return sum(each.entered for each in self.write_offs.values()) - self.written_off

    @property
    def outstanding(self) -> int:
        """The yen still to collect: neither paid nor written off."""
        return self.unpaid - self.written_off

    @property
    def settled_on(self) -> date | None:
        """The day by which it was paid in full. A bank fee that is written off counts as paid."""
        if self.is_void or self.outstanding or self.bad_debt:
            return None
        days = []
        for portion in self.portions:
            day = portion.money.received[0]
            # Money that was meant for another claim cannot have paid this one before it was issued.
            days.append(day if portion.money.named_claim is self else max(day, self.issued_on))
        return max(days, default=self.issued_on)

    def due_on_at(self, moment: Moment) -> date:
        """The due date that was in force at that moment, before any later correction."""
        earlier = [due_on for since, due_on in self.due_dates if since < moment]
        return earlier[-1] if earlier else self.due_dates[0][1]

    def trim_write_offs(self) -> None:
        """Keep only what is written off now, so that a write-off never swallows a later increase."""
        left = self.written_off
        for each in sorted(self.write_offs.values(), key=lambda each: not each.is_bank_fee):
            each.limit = min(each.limit, left)
            left -= each.limit


def yen_in(portions: Iterable[Portion]) -> int:
    return sum([portion.yen for portion in portions])
