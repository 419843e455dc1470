"""A step before it is taken: whether it may be, and the bills and contracts that it is about."""

import hashlib
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

from django.conf import settings
from django.db.models import Q

from billing.arrears.models import NOTICE_PERIOD, Kind
from billing.arrears.work_list import (
    grounds_for_notice,
    named_by,
    pause_of,
    supplied_on,
    usual_termination_day,
    work_list,
)
from billing.contracts.models import Contract, Customer
from billing.invoicing.models import Invoice
from billing.printing.models import PrintBatch
from billing.receivables.models import Receivable
from billing.receivables.status import overdue, with_payment_status
from common.errors import Refusal

LATEST_DAY = timedelta(90)


@dataclass(frozen=True)
class Draft:
    """A step that may be taken today. `debts` are all the customer's overdue receivables."""

    kind: str
    customer: Any
    day: date
    debts: Sequence[Receivable]
    # Those that a termination notice names, or a termination ends, with their reserves.
    contracts: Sequence[Contract] = field(default_factory=list)

    @property
    def total(self) -> int:
        return sum(debt.outstanding for debt in self.debts)

    @property
    def named(self) -> list[Receivable]:
        """The debts whose payment ends the step."""
        return [debt for debt in self.debts if not self.contracts or debt.invoice.contract in self.contracts]

    @property
    def fingerprint(self) -> str:
        """Changes with anything that a preview shows."""
        debts = [(debt.pk, debt.outstanding) for debt in self.debts]
        facts = (self.kind, self.day, debts, [contract.pk for contract in self.contracts])
        return hashlib.sha256(repr(facts).encode()).hexdigest()


def possible_steps(debtor: Any) -> set[str]:
    """The kinds of step that follow for a row of the work list. A write-off may replace termination."""
    return {debtor.next_step, *([Kind.WRITE_OFF] if debtor.next_step == Kind.TERMINATION else [])}


def draft_step(*, customer_id: int, kind: str, today: date, day: date | None = None) -> Draft:
    """Work a step out without saving, or refuse it with the reason. `day` is for a termination notice."""
    debtor = work_list(today).filter(pk=customer_id).first()
    if debtor is None:
        raise Refusal("Nothing is overdue any more, so no step is taken.")
    if kind not in possible_steps(debtor):
        raise Refusal("The next step for this customer is: {step}.", step=Kind(debtor.next_step).label)
    if pause := pause_of(debtor, today):
        raise Refusal("This step has to wait. {cause}.", cause=pause.label)
    if debtor.next_on > today:
        raise Refusal("This step can be taken from {day}.", day=debtor.next_on)
    if kind == Kind.FINAL_NOTICE:
        return final_notices([debtor], today)[0]
    debts = debts_of([customer_id], today)[customer_id]
    if kind == Kind.TERMINATION_NOTICE:
        day = _checked_day(debtor, day or usual_termination_day(today), today)
        contracts = _contracts(debts, grounds_for_notice(today), day)
        if not contracts:
            raise Refusal("The contract ends by that day anyway.", field="day")
        return Draft(kind, debtor, day, debts, contracts)
    if kind == Kind.TERMINATION:
        _check_posted(debtor)
        grounds = named_by(Kind.TERMINATION_NOTICE)
        return Draft(kind, debtor, today, debts, _contracts(debts, grounds, today))
    return Draft(kind, debtor, today, debts)


def final_notices(debtors: Sequence[Any], today: date) -> list[Draft]:
    """The final notices of rows of the work list that are due for one."""
    debts = debts_of([debtor.pk for debtor in debtors], today)
    pay_by = today + timedelta(settings.TERMINATION_NOTICE_AFTER_DAYS)
    return [Draft(Kind.FINAL_NOTICE, debtor, pay_by, debts[debtor.pk]) for debtor in debtors]


def debts_of(customer_ids: Collection[int], today: date) -> dict[int, list[Receivable]]:
    """Each customer's overdue receivables, oldest first, ready for `payment_summary`."""
    rows = with_payment_status(overdue(today).filter(invoice__customer__in=customer_ids))
    debts = defaultdict[int, list[Receivable]](list)
    for row in rows.defer(*Invoice.JOINED_SNAPSHOT).order_by("due_on", "pk"):
        debts[row.invoice.customer_id].append(row)
    return debts


def _check_posted(customer: Customer) -> None:
    """Refuse if the termination notice lies in a batch that never left the server."""
    notice = customer.steps.filter(kind=Kind.TERMINATION_NOTICE, ended_on=None)
    unposted = PrintBatch.objects.not_downloaded()
    if batch := unposted.filter(letters__mail__in=notice.values("mail"), letters__put_back_at=None).first():
        raise Refusal(
            "The termination notice is in {batch}, which was never downloaded. Withdraw it and send another.",
            batch=batch,
        )


def _checked_day(customer: Customer, day: date, today: date) -> date:
    by_mail = customer.delivery == Customer.Delivery.EMAIL
    first, last = today + NOTICE_PERIOD if by_mail else usual_termination_day(today), today + LATEST_DAY
    if not first <= day <= max(first, last):
        raise Refusal("Choose a day from {first} to {last}.", field="day", first=first, last=last)
    return day


def _contracts(debts: Sequence[Receivable], grounds: Q, day: date) -> list[Contract]:
    """The contracts of the debts that meet `grounds`, with their reserves, unless they end by `day`."""
    owing = Receivable.objects.filter(grounds, supplied_on(day), pk__in=[debt.pk for debt in debts])
    ids = owing.values("invoice__contract")
    contracts = Contract.objects.filter(Q(pk__in=ids) | Q(main_contract__in=ids)).exclude(end__lte=day)
    return list(contracts.select_related("supply_point").order_by("code"))
