"""The allocation rule against the model, without a database, so that far more lives fit in a second."""

from datetime import date, timedelta
from decimal import Decimal
from random import Random

import pytest

from billing.receivables.allocation import Account, Event
from billing.receivables.interest import work_out
from billing.receivables.models import LedgerEntry
from tests.support.money_model import CREDIT, Books

AMOUNTS = [-500, -200, 0, 300, 700, 700, 1000, 1000]


class Life:
    def __init__(self, seed):
        self.random, self.today = Random(seed), date(2026, 1, 1)
        self.events, self.notes, self.invoices, self.live, self.reversible = [], [], {}, [], []
        self.books = Books([])

    def add(self, kind, amount, day=None, **fields):
        self.events.append(Event(len(self.events) + 1, kind, day or self.today, amount, **fields))
        if kind in LedgerEntry.REVERSED_BY:
            self.reversible.append(self.events[-1])
        return self.events[-1]

    def note(self, event, name, **details):
        self.notes.append(((event.day, event.id), name, details))

    def pick(self, rows):
        return rows.pop(self.random.randrange(len(rows)))

    def issue(self, replaces=None):
        amount, due = self.random.choice(AMOUNTS), self.today + timedelta(self.random.randint(14, 30))
        number = len(self.invoices) + 1
        event = self.invoices[number] = self.add(
            "invoice", amount, invoice=number, replaces=replaces, due_on=due
        )
        self.live.append(event)
        figures = {"amount": amount, "total": amount + self.random.choice([0, 0, -100, 100]), "base": 50_000}
        self.note(event, "issue", number=number, replaces=replaces, due=due, grace=0, **figures)

    def cancel(self):
        if self.live:
            old = self.pick(self.live)
            event = self.add("cancellation", -old.amount, invoice=old.invoice)
            if self.random.random() < 0.7:
                self.issue(old.invoice)
            else:
                self.note(event, "void", number=old.invoice)

    def pay(self):
        named, yen = (
            self.random.choice([*self.invoices.values()]),
            self.random.choice([100, 300, 700, 1000, 1900]),
        )
        day = max(named.day, self.today - timedelta(self.random.choice([0, 0, 5, 60])))
        first_asked = self.random.choice([0, 0, 0, 100, yen])
        event = self.add("payment", -yen, day, invoice=named.invoice, first_asked=first_asked)
        self.note(event, "pay", key=event.id, number=named.invoice, yen=yen, first_asked=first_asked)

    def refund(self):
        if credit := self.books.yen_at(CREDIT):
            event = self.add("refund", self.random.choice([credit, (credit + 1) // 2]))
            self.note(event, "refund", key=event.id, yen=event.amount)

    def write_off(self):
        bill = self.random.choice([*self.books.bills.values()])
        if yen := self.books.open(bill):
            event = self.add("bank_fee" if yen <= 300 else "bad_debt", -yen, invoice=bill.numbers[-1])
            self.note(event, "write_off", key=event.id, number=event.invoice, yen=yen, is_fee=yen <= 300)

    def reverse(self):
        if self.reversible:
            old = self.pick(self.reversible)
            event = self.add(
                LedgerEntry.REVERSED_BY[old.kind], -old.amount, invoice=old.invoice, reverses=old.id
            )
            self.note(event, "reverse", key=old.id)

    def step(self):
        self.today += timedelta(self.random.choice([0, 1, 20]))
        steps = [self.issue, self.cancel, self.pay, self.pay, self.refund, self.write_off, self.reverse]
        (self.random.choice(steps) if self.events else self.issue)()
        self.books = Books(self.notes)


def play(seed):
    life = Life(seed)
    for _ in range(25):
        life.step()
        account, books = Account(life.events), life.books
        owed = sum(claim.outstanding for claim in account.claims)
        recovered = sum(claim.recovered for claim in account.claims)
        assert sum(event.amount for event in life.events) + recovered == owed - account.credit
        assert not (owed and account.credit)
        assert account.credit == books.yen_at(CREDIT)
        for claim in account.claims:
            bill = books.bills[claim.invoice]
            interest = work_out(claim, base=bill.base, total=bill.total, rate=Decimal("0.1"), grace_days=0)
            assert claim.outstanding == books.open(bill) >= 0
            assert (interest.yen, bool(claim.settled_on)) == (books.interest(bill), books.is_paid(bill))


@pytest.mark.parametrize("first_seed", range(0, 200, 50))
def test_the_rule_agrees_with_the_model(first_seed):
    for seed in range(first_seed, first_seed + 50):
        play(seed)
