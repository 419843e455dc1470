"""What `components/how_to_pay.html` says about each unpaid invoice."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from django.db.models import Exists, OuterRef, Subquery

from billing.contracts.banks import lookup
from billing.contracts.banks.accounts import JAPAN_POST
from billing.invoicing.models import Invoice, Issuer
from billing.receivables.debits.requests import account_of
from billing.receivables.models import Debit, DebitApplication, Slip
from billing.receivables.models.debits import debits_of, with_corrected
from billing.receivables.status import PaymentSummary, payment_summary
from common.formats import masked

# What a bank takes in a payer's name, and transfer matching reads as one word.
_QUOTABLE = re.compile(r"(?=.*[1-9])(?=.{4,22}$)[A-Z0-9]+(-[A-Z0-9]+)*")


@dataclass(frozen=True)
class WayToPay:
    """An unpaid bill, with its debit that awaits the bank's answer and its latest slip that shops take."""

    bill: PaymentSummary
    debit: Debit | None
    slip: Slip | None
    has_applied: bool
    # Today's, since an old invoice may name an account that has been closed.
    issuer: Issuer | None
    today: date

    @property
    def account(self) -> str:
        """The contract's account, unless the debit is already with the bank for an earlier one."""
        contract, debit = self.bill.invoice.contract, self.debit
        if debit is None or account_of(debit) == account_of(contract):
            return lookup.masked_account(contract)
        bank = lookup.full_bank_name(debit.bank_code) or debit.bank_code
        if debit.bank_code == JAPAN_POST:
            return bank  # A debit does not keep the 番号, and its own number ends in other digits.
        return f"{bank} {masked('account_number', debit.account_number)}"

    @property
    def needs_paying(self) -> bool:
        """Whether the customer must act: no debit is coming, and no shop has reported a payment."""
        return not (self.bill.collection.is_coming or self.bill.collection.reported_on)

    @property
    def has_ended(self) -> bool:
        return (self.bill.invoice.contract.end or date.max) <= self.today


def number_to_quote(invoice: Invoice) -> str:
    """What to put before the payer's name, so that a transfer is matched to the invoice."""
    if not invoice.is_opening:
        return invoice.number.replace("-", "")  # A cash machine may have no hyphen.
    names = (invoice.number, invoice.contract.code)
    return next(filter(_QUOTABLE.fullmatch, names), None) or invoice.contract.supply_point.number


def ways_to_pay(invoices: Iterable[Invoice], today: date) -> list[WayToPay]:
    """One for each of these invoices that is owed. They must come through `with_payment_status`."""
    bills = [bill for each in invoices if (bill := payment_summary(each, today)) and bill.outstanding]
    if not bills:
        return []
    slips = with_corrected(Slip.objects.filter(pay_by__gte=today), "").order_by("-pk")
    applied = DebitApplication.objects.filter(
        contract=OuterRef("contract"), status=DebitApplication.Status.OPEN
    )
    rows = Invoice.objects.filter(pk__in=[bill.invoice.pk for bill in bills]).values_list(
        "pk",
        Subquery(debits_of("").filter(status=Debit.Status.AWAITING).values("pk")[:1]),
        Subquery(slips.values("pk")[:1]),
        Exists(applied),
    )
    found, issuer = {pk: rest for pk, *rest in rows}, Issuer.objects.first()
    debit_of = Debit.objects.in_bulk([debit for debit, _, _ in found.values() if debit])
    slip_of = Slip.objects.in_bulk([slip for _, slip, _ in found.values() if slip])
    return [
        WayToPay(bill, debit_of.get(debit), slip_of.get(slip), has_applied, issuer, today)
        for bill in bills
        for debit, slip, has_applied in [found[bill.invoice.pk]]
    ]
