"""A customer's life in random order, against the model. `LIVES=500 SEED=2` plays longer, and others."""

import os
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from django.db import transaction
from hypothesis import HealthCheck, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from billing.accounting.closing import close_month
from billing.accounting.report import month_report
from billing.contracts.audit import Audit
from billing.invoicing.models import Invoice, OneOffCharge, VoidedPeriod
from billing.metering.models import PeriodTotal
from billing.receivables import payments, points
from billing.receivables.debits import requests
from billing.receivables.ledger import credit_of
from billing.receivables.models import LedgerEntry, PointsEntry, Receivable
from billing.workflows.corrections import rebill
from billing.workflows.lifecycle import moves, one_offs
from billing.workflows.lifecycle.late_moves import settle_move_out
from billing.workflows.lifecycle.period_totals import Figures
from billing.workflows.post_final import bill_post_final_charges
from billing.workflows.verify.checks import find_faults
from billing.workflows.voids import reopen_period, void_invoice
from common.months import add_months
from tests.support import bank, money
from tests.support import factories as f
from tests.support.money_model import CREDIT, Books

LIVES = int(os.environ.get("LIVES", 6))
LAST_MONTH = date(2026, 9, 1)
any_one = st.integers(0, 50)


def one_of(rows, place):
    rows = list(rows)
    return rows[place % len(rows)]


class Life(RuleBasedStateMachine):
    """A household that pays by direct debit, and a high-voltage site of the same customer."""

    steps = 0

    def __init__(self):
        super().__init__()
        self.transaction = transaction.atomic()
        self.transaction.__enter__()
        self.home = f.make_contract(**money.ACCOUNT)
        self.site = f.make_contract("milife-hv-business", customer=self.home.customer, rates=f.HV_RATES)
        self.today, self.month = date(2026, 2, 10), date(2026, 2, 1)
        self.events, self.books, self.seen, self.waived = [], Books([]), 0, {}
        self.first_open = self.month
        self.bill_a_month(260)

    def teardown(self):
        transaction.set_rollback(True)
        self.transaction.__exit__(None, None, None)

    @property
    def act(self):
        return Audit(by="clerk", at=bank.at(self.today), reason="見本")

    def note(self, name, day=None, **details):
        self.events.append(((day or self.today, len(self.events)), name, details))

    def note_invoices(self):
        """Pricing is not what is tested here, so the model takes each invoice's figures as issued."""
        for entry in LedgerEntry.objects.filter(pk__gt=self.seen).order_by("pk"):
            invoice, self.seen = entry.invoice, entry.pk
            if entry.kind == "cancellation" and not hasattr(invoice, "replacement"):
                self.note("void", number=invoice.number)
            elif entry.kind == "invoice":
                figures = {"amount": invoice.amount_due, "total": invoice.total, "base": invoice.bill.net}
                same = invoice.replaces and invoice.replaces.amount_due == invoice.amount_due
                assert invoice.due_on == invoice.replaces.due_on if same else invoice.due_on > self.today
                terms = {"due": invoice.due_on, "grace": 10 if invoice.contract == self.home else 0}
                replaces = invoice.replaces and invoice.replaces.number
                self.note("issue", number=invoice.number, replaces=replaces, **figures, **terms)
        self.books = Books(self.events)

    def in_force(self, **filters):
        return Invoice.objects.filter(status="issued", **filters).order_by("pk")

    def reversible_entries(self):
        return LedgerEntry.objects.filter(kind__in=LedgerEntry.REVERSED_BY, reversals=None).order_by("pk")

    @rule(days=st.integers(1, 45))
    def wait(self, days):
        self.today += timedelta(days)

    @precondition(lambda self: self.month <= LAST_MONTH)
    @rule(kwh=st.integers(150, 400))
    def bill_a_month(self, kwh):
        start, end = add_months(self.month, -1).replace(day=10), self.month.replace(day=10)
        f.add_total(self.home, kwh, start, end)
        f.add_total(self.site, kwh, start, end, peak_kw=5, power_factor=98)
        self.today = max(self.today, end)
        f.run_bills(f"{self.month:%Y-%m}", today=self.today)
        self.month = add_months(self.month, 1)
        self.note_invoices()

    @rule(which=any_one, share=st.sampled_from([0, 0, -880, -3000, 500, 7000, 30000]), ago=st.integers(0, 60))
    def pay(self, which, share, ago):
        invoice = one_of(Invoice.objects.exclude(status="cancellation").order_by("pk"), which)
        yen = max(self.books.unpaid(self.books.bills[invoice.number]) + share, 100)
        day = max(self.today - timedelta(ago), invoice.issued_on)
        entry = payments.record_payment(invoice=invoice, amount=yen, paid_on=day, today=self.today)
        self.note("pay", day, key=entry.pk, number=invoice.number, yen=yen)

    @precondition(lambda self: requests.debitable().exists())
    @rule(codes=st.text("0001", min_size=3, max_size=3))
    def debit(self, codes):
        request = requests.request_debits(now=bank.at(self.today))
        self.today = request.debit_on
        with TemporaryDirectory() as folder:
            bank.load(Path(folder), bank.answer(requests.request_file(request), codes), on=self.today)
        for debit in request.debits.filter(status="debited").order_by("pk"):
            entry = LedgerEntry.objects.get(reference=debit.reference)
            if not debit.invoice.replaces and debit.invoice.debits.count() == 1:
                assert entry.first_asked == debit.amount
            details = {"number": debit.invoice.number, "yen": debit.amount, "first_asked": entry.first_asked}
            self.note("pay", key=entry.pk, **details)

    @precondition(lambda self: self.reversible_entries().exists())
    @rule(which=any_one)
    def reverse(self, which):
        entry = one_of(self.reversible_entries(), which)
        payments.reverse_entry(original=entry, reason="見本", today=self.today)
        self.note("reverse", key=entry.pk)

    @precondition(lambda self: self.in_force(kind="period").exists())
    @rule(which=any_one, change=st.sampled_from([0, -60, 40, -140]))
    def correct(self, which, change):
        invoice = one_of(self.in_force(kind="period"), which)
        total = PeriodTotal.objects.filter(supply_point=invoice.contract.supply_point, start=invoice.start)
        total.update(kwh=max(invoice.kwh + change, 100))
        new = rebill(invoice=invoice, reason="見本", today=self.today, even_if_same=True)
        self.note_invoices()
        bill = self.books.bills[new.number]
        if not bill.write_offs and not bill.refunded_in_vain:
            assert new.prepaid == self.books.yen_at(bill)

    @precondition(lambda self: self.in_force().exists())
    @rule(which=any_one)
    def void(self, which):
        invoice = one_of(self.in_force(), which)
        if invoice.kind == "one_offs":
            for charge in invoice.one_offs.exclude(interest_on=None):
                first = self.books.bills[charge.interest_on.number].numbers[0]
                self.waived[first] = self.waived.get(first, 0) + charge.amount
        void_invoice(invoice=invoice, act=self.act)

    @precondition(lambda self: VoidedPeriod.objects.exists())
    @rule(which=any_one)
    def reopen(self, which):
        reopen_period(voided=one_of(VoidedPeriod.objects.order_by("pk"), which), act=self.act)

    @rule(yen=st.sampled_from([-12000, -4300, -300, 220]), taxable=st.booleans())
    def add_one_off(self, yen, taxable):
        one_offs.add_one_off(contract=self.home, label="見本", amount=yen, taxable=taxable, act=self.act)
        bill_post_final_charges(today=self.today)

    @precondition(lambda self: self.books.yen_at(CREDIT))
    @rule(parts=st.integers(1, 3))
    def refund(self, parts):
        yen = max(self.books.yen_at(CREDIT) // parts, 1)
        entry = payments.refund(
            customer=self.home.customer, amount=yen, refunded_on=self.today, today=self.today
        )
        self.note("refund", key=entry.pk, yen=yen)

    @precondition(lambda self: Receivable.objects.unpaid().exists())
    @rule(which=any_one)
    def write_off(self, which):
        invoice = one_of(Receivable.objects.unpaid().order_by("pk"), which).invoice
        yen = self.books.open(self.books.bills[invoice.number])
        kind = "bank_fee" if yen <= 880 else "bad_debt"
        entry = payments.write_off(invoice=invoice, reason="見本", today=self.today, kind=kind)
        self.note("write_off", key=entry.pk, number=invoice.number, yen=yen, is_fee=yen <= 880)

    @precondition(lambda self: self.home.end is None and self.month > date(2026, 3, 1))
    @rule(months_back=st.integers(1, 3), day=st.sampled_from([10, 20]))
    def move_out(self, months_back, day):
        end = max(add_months(self.month, -1 - months_back), date(2026, 2, 1)).replace(day=day)
        moves.move_out(contract=self.home, end=end, act=self.act)
        settle_move_out(contract=self.home, act=self.act, used=Figures(kwh=Decimal(50) if day > 10 else None))
        self.home.refresh_from_db()

    @precondition(lambda self: points.granted().filter(batch=None).exists())
    @rule()
    def send_points(self):
        points.make_batch(now=bank.at(self.today))

    @precondition(lambda self: self.today >= add_months(self.first_open, 1))
    @rule()
    def close_a_month(self):
        """From now on, `find_faults` compares this report and journal with the records."""
        close_month(month=self.first_open, today=self.today, now=bank.at(self.today))
        self.first_open = add_months(self.first_open, 1)

    @invariant()
    def the_books_agree(self):
        Life.steps += 1
        self.note_invoices()
        books, bills = self.books, set(self.books.bills.values())
        owed = dict(Receivable.objects.unpaid().values_list("invoice__number", "outstanding"))
        assert owed == {bill.numbers[-1]: books.open(bill) for bill in bills if books.open(bill)}
        credit = credit_of(self.home.customer_id)
        assert credit == books.yen_at(CREDIT) >= 0
        assert not (credit and owed)
        assert sum(LedgerEntry.objects.values_list("amount", flat=True)) == sum(owed.values()) - credit
        assert month_report(self.today.replace(day=1)).roll_forward.closing == sum(owed.values()) - credit
        charges = list(OneOffCharge.objects.values_list("interest_on__number", "amount"))
        for bill in bills:
            expected = max(books.interest(bill) - self.waived.get(bill.numbers[0], 0), 0)
            assert sum(yen for number, yen in charges if number in bill.numbers) == expected
        paid = [bill.numbers[-1] for bill in bills if books.is_paid(bill)]
        earned = Invoice.objects.filter(number__in=paid).values_list("points", flat=True)
        assert sum(PointsEntry.objects.filter(status="granted").values_list("points", flat=True)) == sum(
            earned
        )
        assert list(find_faults()) == []


@pytest.mark.django_db
def test_the_books_agree_with_the_model_after_every_step():
    money.set_consignor()
    f.add_fuel_prices(*(f"2026-{month:02}" for month in range(2, LAST_MONTH.month + 1)))
    limits = settings(max_examples=LIVES, stateful_step_count=40, suppress_health_check=list(HealthCheck))
    run_state_machine_as_test(seed(int(os.environ.get("SEED", 1)))(Life), settings=limits)
    print(f"{Life.steps} steps")
    assert Life.steps > LIVES
