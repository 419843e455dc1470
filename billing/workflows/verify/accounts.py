"""What `verify` checks of each customer's money: the balance, credit, allocation, interest and points."""

from collections import Counter
from collections.abc import Collection, Iterator
from datetime import date

from django.db import transaction
from django.db.models import F
from django.utils.translation import gettext
from pydantic import ValidationError

from billing.contracts.locking import lock_customers
from billing.contracts.models import Customer
from billing.invoicing.models import Invoice
from billing.receivables import interest, points
from billing.receivables.ledger import Kind
from billing.receivables.models import LedgerEntry
from billing.receivables.settlement import CUSTOMERS_AT_ONCE, Settlement
from billing.workflows.verify import Fault
from common.db import batches


def account_faults(customer_ids: Collection[int]) -> Iterator[Fault]:
    """Check these customers' money, locking a batch of them at a time."""
    for batch in batches(customer_ids, CUSTOMERS_AT_ONCE):
        # Without the lock, a payment that arrives between two queries would look like a fault.
        with transaction.atomic():
            lock_customers(batch)
            found = list(_Accounts(batch).faults())
        yield from found


class _Accounts:
    def __init__(self, customer_ids: list[int]) -> None:
        self.codes = dict(Customer.objects.filter(pk__in=customer_ids).values_list("pk", "code"))
        self.query = Invoice.objects.filter(customer__in=customer_ids)
        self.invoices = self.query.exclude(status=Invoice.Status.CANCELLATION).for_lists().in_bulk()
        self.settlement = Settlement.of(customer_ids)

    def faults(self) -> Iterator[Fault]:
        if broken := list(self._missing_records()):
            # The other checks would only stumble over the same records.
            yield from broken
            return
        yield from self._sums()
        yield from self._allocation()
        yield from self._interest()
        for entry in points.out_of_step(self.query).select_related("invoice"):
            yield Fault(
                entry.invoice.number, gettext("Its points do not follow its payment or cancellation.")
            )

    def _missing_records(self) -> Iterator[Fault]:
        posted = Counter[int | None]()
        for events in self.settlement.events.values():
            for event in events:
                if event.kind in (Kind.INVOICE, Kind.CANCELLATION):
                    posted[event.invoice] += event.amount
        for pk, invoice in self.invoices.items():
            if posted[pk] != (invoice.amount_due if invoice.status == Invoice.Status.ISSUED else 0):
                yield Fault(invoice.number, gettext("The ledger does not carry its amount."))
            if pk not in self.settlement.receivables:
                yield Fault(invoice.number, gettext("What is still to pay differs from the ledger."))
        misplaced = LedgerEntry.objects.filter(customer__in=self.codes, invoice__isnull=False)
        for number in misplaced.exclude(customer=F("invoice__customer")).values_list(
            "invoice__number", flat=True
        ):
            yield Fault(number, gettext("It has a ledger entry of another customer."))

    def _sums(self) -> Iterator[Fault]:
        """Check balances and credit by adding up what is stored, without the rule that allocated it."""
        open_yen = Counter[int]()
        for pk, receivable in self.settlement.receivables.items():
            open_yen[self.invoices[pk].customer_id] += receivable.outstanding
        for customer, events in self.settlement.events.items():
            code, owed = self.codes[customer], open_yen[customer]
            balance = sum(event.amount for event in events)
            credit = -sum(event.amount for event in events if event.invoice is None)
            figures = {"balance": balance, "owed": owed, "credit": credit}
            if sum(event.amount for event in events if event.kind == Kind.TRANSFER):
                yield Fault(code, gettext("The customer's credit does not add up."))
            if balance != owed - credit:
                text = gettext(
                    "The balance is {balance:,} yen, but {owed:,} is open and {credit:,} is credit."
                )
                yield Fault(code, text.format(**figures))
            if credit < 0:
                yield Fault(
                    code, gettext("{yen:,} yen is owed that no invoice asks for.").format(yen=-credit)
                )
            if credit > 0 and owed:
                text = gettext("{credit:,} yen is held as credit while {owed:,} yen is open.")
                yield Fault(code, text.format(**figures))

    def _allocation(self) -> Iterator[Fault]:
        misallocated = {
            entry.invoice_id for entry in self.settlement.missing_entries(date.max) if entry.invoice_id
        }
        for pk in sorted(misallocated):
            yield Fault(self.invoices[pk].number, gettext("Its money is not allocated by the rule."))
        for receivable in self.settlement.outdated_receivables():
            yield Fault(
                self.invoices[receivable.pk].number,
                gettext("What is still to pay differs from the ledger."),
            )

    def _interest(self) -> Iterator[Fault]:
        text = gettext("Its interest comes to {owed:,} yen, but {charged:,} yen has been charged.")
        try:
            for position in interest.positions(self.settlement.all_claims(), self.settlement.receivables):
                if position.charged != position.owed:
                    number = self.invoices[position.claim.invoice].number
                    yield Fault(number, text.format(owed=position.owed, charged=position.charged))
        except (ValidationError, KeyError):
            yield Fault(
                min(self.codes.values()),
                gettext("Interest cannot be checked until the unreadable invoices are mended."),
            )
