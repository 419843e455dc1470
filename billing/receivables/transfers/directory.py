"""The customers and invoices that some payers may mean, read in bulk, and what those customers owe."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from django.db.models import F, Q, QuerySet

from billing.contracts.models import Contract, Customer
from billing.invoicing.models import Invoice
from billing.invoicing.numbers import number_key
from billing.receivables.models import LearnedName
from billing.receivables.transfers.fitting import Share
from billing.receivables.transfers.payers import Payer
from common.db import batches, filter_in_batches
from common.names import name_key
from common.search_keys import starts_with

# Less than this of a cut name says too little.
SHORTEST_CUT_KEY = 8
_IDS = [
    (Customer, "code", "pk"),
    (Contract, "code", "customer"),
    (Contract, "supply_point__number", "customer"),
]


@dataclass(slots=True)
class Clues:
    """Whom a payer may mean, by the customers' ids. `in_doubt` if an invoice number is unknown or shared."""

    invoices: list[Invoice]
    in_doubt: bool
    by_id: dict[int, str]
    learned: set[int]
    by_name: set[int]

    @property
    def by_number(self) -> set[int]:
        return {invoice.customer_id for invoice in self.invoices} | self.by_id.keys()

    @property
    def namesakes(self) -> set[int]:
        return self.learned | self.by_name


class Directory:
    """Answers for the payers that it was made with. `take` and `learn` change only what it remembers."""

    def __init__(self, payers: Collection[Payer]) -> None:
        self._invoices = defaultdict[str, list[Invoice]](list)
        self._by_id, self._learned, self._by_name = (defaultdict[str, set[int]](set) for _ in range(3))
        self._owed: dict[int, dict[int, Share]] = {}
        # The customers who have been counted as paying more than is open.
        self.paid_beyond: set[int] = set()
        self._read_numbers(payers)
        self._read_names(payers)
        customers = {invoice.customer_id for named in self._invoices.values() for invoice in named}
        customers.update(*self._by_id.values())
        self.kana = dict(filter_in_batches(Customer.objects.values_list("pk", "kana_key"), "pk", customers))
        self.add_customers(sorted(customers.union(*self._learned.values(), *self._by_name.values())))

    def add_customers(self, ids: Iterable[int]) -> None:
        """Read what these customers owe."""
        new = {customer: dict[int, Share]() for customer in ids if customer not in self._owed}
        rows = _invoices().annotate(open=F("receivable__outstanding")).filter(open__gt=0)
        for invoice in filter_in_batches(rows.order_by("receivable__due_on", "pk"), "customer", new):
            new[invoice.customer_id][invoice.pk] = Share(invoice, invoice.open)
        self._owed |= new

    def clues(self, payer: Payer) -> Clues:
        named = [self._invoices.get(key, []) for key in (*payer.numbers, *map(number_key, payer.words))]
        return Clues(
            invoices=list({each.pk: each for invoices in named for each in invoices}.values()),
            in_doubt=not all(named[: len(payer.numbers)]) or any(len(each) > 1 for each in named),
            by_id={customer: word for word in payer.words for customer in self._by_id.get(word, ())},
            learned=set(self._learned.get(payer.key, ())),
            by_name={customer for key in payer.keys for customer in self._by_name.get(key, ())},
        )

    def owed(self, customer_id: int) -> list[Share]:
        """What is open, oldest due date first."""
        return list(self._owed[customer_id].values())

    def take(self, shares: Iterable[Share]) -> None:
        """Count these shares as paid. As in the ledger, any excess goes to the oldest invoice."""
        for share in shares:
            owed, left = self._owed[share.invoice.customer_id], share.yen + share.fee
            for pk in sorted(owed, key=lambda pk: pk != share.invoice.pk):
                paid = min(left, owed[pk].yen)
                owed[pk], left = Share(owed[pk].invoice, owed[pk].yen - paid), left - paid
                if not owed[pk].yen:
                    del owed[pk]
                if not left:
                    break
            else:
                self.paid_beyond.add(share.invoice.customer_id)

    def learn(self, payer: Payer, customer_id: int) -> None:
        if payer.key:
            self._learned[payer.key].add(customer_id)

    def _read_numbers(self, payers: Collection[Payer]) -> None:
        numbers = {number for payer in payers for number in payer.numbers}
        words = {spelt for payer in payers for word in payer.words for spelt in (word, word.lower())}
        payable = _invoices().exclude(status=Invoice.Status.CANCELLATION)
        for invoice in filter_in_batches(payable, "number", numbers | words):
            self._invoices[number_key(invoice.number)].append(invoice.latest_version())
        # The former system's numbers, which may look like ours.
        balances = _invoices().filter(kind=Invoice.Kind.OPENING, status=Invoice.Status.ISSUED)
        spellings = numbers | words | {number.replace("-", "") for number in numbers}
        for invoice in filter_in_batches(balances, "reference", spellings):
            if invoice not in (named := self._invoices[number_key(invoice.reference)]):
                named.append(invoice)
        for model, field, customer in _IDS:
            for word, pk in filter_in_batches(
                model._default_manager.values_list(field, customer), field, words
            ):
                self._by_id[word.upper()].add(pk)

    def _read_names(self, payers: Collection[Payer]) -> None:
        keys = {key for payer in payers for key in payer.keys}
        for key, pk in filter_in_batches(LearnedName.objects.values_list("key", "customer"), "key", keys):
            self._learned[key].add(pk)
        customers = Customer.objects.values_list("kana_key", "pk")
        for key, pk in filter_in_batches(customers, "kana_key", keys):
            self._by_name[key].add(pk)
        # A name that is written in katakana or Latin letters is its own reading.
        wide = {name_key(key): key for key in keys}
        for key, pk in filter_in_batches(Customer.objects.values_list("name_key", "pk"), "name_key", wide):
            self._by_name[wide[key]].add(pk)
        cut = {each.key for each in payers if each.may_be_cut and len(each.key) >= SHORTEST_CUT_KEY}
        for batch in batches(cut - self._by_name.keys(), 200):
            longer = Q(*(starts_with("kana_key", key) for key in batch), _connector=Q.OR)
            for whole, pk in customers.filter(longer):
                for key in filter(whole.startswith, batch):
                    self._by_name[key].add(pk)


def _invoices() -> QuerySet[Invoice]:
    fields = [
        "number",
        "reference",
        "status",
        "kind",
        "customer",
        "bill_month",
        "end",
        "issued_on",
        "amount_due",
    ]
    return Invoice.objects.only(*fields)
