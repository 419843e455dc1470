"""A plain model of the money rules, which shares no code with the product. Money is one list of heaps."""

from dataclasses import dataclass, field, replace
from datetime import date
from fractions import Fraction

CREDIT = "credit"


@dataclass(eq=False)
class Bill:
    grace: int
    due: dict = field(default_factory=dict)
    numbers: list = field(default_factory=list)
    amount: int = 0
    total: int = 0
    base: int = 0
    void: bool = False
    refunded_in_vain: int = 0
    excused: int = 0
    write_offs: dict = field(default_factory=dict)
    fees: set = field(default_factory=set)

    def due_at(self, when=(date.max, 0)):
        return self.due[max((since for since in self.due if since < when), default=min(self.due))]


@dataclass(eq=False)
class Heap:
    yen: int
    source: object
    when: tuple
    names: Bill
    first_debit: bool = False
    at: object = CREDIT
    due: date | None = None


class Books:
    """`events` are (when, name, details). They are played in the order of `when`, a day and a serial."""

    def __init__(self, events):
        self.bills, self.heaps, self.debts = {}, [], {}
        for when, name, details in sorted(events, key=lambda event: event[0]):
            undoes_refund = name == "reverse" and details["key"] in self.debts
            getattr(self, name)(when, **details)
            self.spend()
            if name == "void" or details.get("replaces") or undoes_refund:
                self.earliest_first()

    def yen_at(self, place):
        return sum(heap.yen for heap in self.heaps if heap.at == place)

    def unpaid(self, bill):
        return max(bill.amount, 0) + bill.refunded_in_vain - self.yen_at(bill)

    def written_off(self, bill):
        return min(self.unpaid(bill), sum(bill.write_offs.values()))

    def open(self, bill):
        return self.unpaid(bill) - self.written_off(bill)

    def is_paid(self, bill):
        return not bill.void and self.unpaid(bill) <= sum(bill.write_offs.get(key, 0) for key in bill.fees)

    def interest(self, bill):
        if (
            bill.void
            or bill.total <= 0
            or self.yen_at(bill) + self.written_off(bill) < min(bill.total, bill.amount)
        ):
            return 0
        covered, interest = 0, Fraction(0)
        for heap in self.in_order(lambda heap: heap.at is bill):
            portion = max(min(heap.yen, bill.total - covered), 0)
            covered += heap.yen
            if heap.due and (days := (heap.when[0] - heap.due).days) > bill.grace:
                interest += Fraction(bill.base * portion, bill.total) / 10 * days / 365
        return int(interest)

    def in_order(self, wanted):
        heaps = [heap for place in self.places() for heap in self.heaps if heap.at == place and heap.yen]
        return sorted(filter(wanted, heaps), key=lambda heap: (heap.when, not heap.first_debit))

    def by_due_date(self):
        return sorted(set(self.bills.values()), key=lambda bill: (bill.due_at(), min(bill.due)))

    def places(self):
        """Money is taken back from credit first, then from the bill that is due last."""
        return [CREDIT, *self.by_due_date()[::-1], *self.debts]

    def move(self, heaps, yen, to, due=None):
        for heap in heaps:
            if (part := min(heap.yen, yen)) > 0:
                heap.yen, yen = heap.yen - part, yen - part
                self.heaps.append(replace(heap, yen=part, at=to, due=due))

    def pay_named(self, heap):
        bill = heap.names
        self.excuse([heap], bill)
        self.move([heap], self.open(bill), bill, None if heap.first_debit else bill.due_at(heap.when))
        self.move([heap], self.unpaid(bill), bill)

    def spend(self):
        for heap in self.in_order(lambda heap: heap.at == CREDIT):
            self.pay_named(heap)
        for bill in self.by_due_date():
            self.excuse(self.in_order(lambda heap: heap.at == CREDIT), bill)
            self.move(self.in_order(lambda heap: heap.at == CREDIT), self.open(bill), bill, bill.due_at())

    def excuse(self, heaps, bill):
        yen = min(bill.excused, self.open(bill), sum(heap.yen for heap in heaps))
        bill.excused -= yen
        self.move(heaps, yen, bill)

    def earliest_first(self):
        shares = []
        for bill in self.by_due_date():
            for heap in [heap for heap in self.heaps if heap.at is bill is not heap.names]:
                shares.append((heap.yen, bill, heap.due))
                heap.at = CREDIT
        for share in shares:
            self.move(self.in_order(lambda heap: heap.at == CREDIT), *share)

    def free_excess(self, bill):
        self.move(self.in_order(lambda heap: heap.at is bill)[::-1], -self.unpaid(bill), CREDIT)

    def vanish(self, source, yen):
        reopened = []
        for place in self.places():
            for heap in [each for each in self.heaps if each.source == source and each.at == place]:
                if part := min(heap.yen, yen):
                    heap.yen, yen = heap.yen - part, yen - part
                    if place in self.debts:
                        heap.names.refunded_in_vain += part
                        self.debts[place].append((heap.names, part))
                    elif isinstance(place, Bill) and isinstance(source, Bill):
                        place.excused += part
                    reopened.append(heap.names if place in self.debts else place)
        while reopened:
            bill = reopened.pop()
            for heap in self.in_order(lambda heap: heap.at not in self.debts):
                if heap.names is bill is not heap.at and self.unpaid(bill):
                    reopened.append(heap.at)
                    self.pay_named(heap)

    def reprice(self, when, bill, amount):
        if amount == bill.amount:
            return
        more_credit, written_off = max(-amount, 0) - max(-bill.amount, 0), self.written_off(bill)
        bill.amount = amount
        self.free_excess(bill)
        left = min(written_off, self.unpaid(bill))
        for key in sorted(bill.write_offs, key=lambda key: key not in bill.fees):
            bill.write_offs[key] = min(bill.write_offs[key], left)
            left -= bill.write_offs[key]
        self.heaps.append(Heap(max(more_credit, 0), bill, when, bill))
        self.vanish(bill, max(-more_credit, 0))

    # The events.

    def issue(self, when, number, replaces, amount, total, base, due, grace):
        bill = self.bills[number] = self.bills.get(replaces) or Bill(grace)
        bill.total, bill.base, bill.due[when] = total, base, due
        bill.numbers.append(number)
        self.reprice(when, bill, amount)

    def void(self, when, number):
        self.bills[number].void = True
        self.reprice(when, self.bills[number], 0)

    def pay(self, when, key, number, yen, first_asked=0):
        self.heaps.append(Heap(first_asked, key, when, self.bills[number], first_debit=True))
        self.heaps.append(Heap(yen - first_asked, key, when, self.bills[number]))

    def refund(self, when, key, yen):
        self.debts[key] = []
        self.move(self.in_order(lambda heap: heap.at == CREDIT)[::-1], yen, key)

    def write_off(self, when, key, number, yen, is_fee):
        self.bills[number].write_offs[key] = yen
        self.bills[number].fees |= {key} if is_fee else set()

    def reverse(self, when, key):
        for bill in self.bills.values():
            bill.write_offs.pop(key, None)
        self.move(self.in_order(lambda heap: heap.at == key), self.yen_at(key), CREDIT)
        for bill, yen in self.debts.pop(key, []):
            bill.refunded_in_vain -= yen
            self.free_excess(bill)
        self.vanish(key, sum(heap.yen for heap in self.heaps if heap.source == key))
