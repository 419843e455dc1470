"""Importing what another system left open: debts, credit, and points that it had not sent."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from django.db import transaction
from django.db.models import Q, Sum

from billing.contracts.locking import lock_contract_rows, lock_customers, lock_invoice_numbers
from billing.contracts.models import Contract
from billing.invoicing.models import Invoice
from billing.invoicing.numbers import number_key, own_number
from billing.opening.balance_file import SHAPE, Balance, read_balances
from billing.receivables.models import Debit, PointsEntry
from billing.receivables.settlement import post_invoices
from common.db import batches, filter_in_batches, insert_all
from common.errors import Refusal, excerpt
from common.months import add_months
from common.tables import Problems, Table, open_table

# It leaves room in `Invoice.number` for a prefix and suffixes.
_LONGEST_STEM = 44


@dataclass
class BalanceSummary:
    """The rows that were new, and those imported before. The sums are those of the new rows."""

    added: list[Balance]
    unchanged: int
    notices: Problems

    def figures(self) -> dict[str, int]:
        return {
            "created": len(self.added),
            "unchanged": self.unchanged,
            "debt": sum(each.amount for each in self.added if each.amount > 0),
            "credit": -sum(each.amount for each in self.added if each.amount < 0),
            "points": sum(each.points for each in self.added),
        }


def import_balances(
    *, path: Path, today: date, name: str = "", recorded_by: str = "", dry_run: bool = False
) -> BalanceSummary:
    """Add a file's new balances, all or none. Raises `BadFile` with every problem."""
    with open_table(path, SHAPE, name=name) as table:
        balances = read_balances(table, today)
    with transaction.atomic():
        contracts = _locked_contracts({each.contract_code for each in balances})
        new = list(_new_among(balances, contracts, table))
        table.problems.raise_if_any()
        if new and not dry_run:
            add_balances(balances=new, contracts=contracts, today=today, recorded_by=recorded_by)
    return BalanceSummary(new, len(balances) - len(new), table.problems.notices)


def add_balances(
    *, balances: Sequence[Balance], contracts: dict[str, Contract], today: date, recorded_by: str
) -> None:
    """Store new balances of these locked contracts, which are given by their IDs."""
    lock_invoice_numbers()
    day = _ledger_day(balances, today)
    invoices = [
        Invoice(
            kind=Invoice.Kind.OPENING,
            number=number,
            reference=each.reference,
            contract=contracts[each.contract_code],
            customer_id=contracts[each.contract_code].customer_id,
            bill_month=day.replace(day=1),
            start=day,
            end=day + timedelta(1),
            issued_on=day,
            due_on=each.due_on or day,
            **dict.fromkeys(Invoice.FIGURES, 0) | {"amount_due": each.amount},
        )
        for each, number in zip(balances, _numbers(balances), strict=True)
    ]
    insert_all(invoices)
    insert_all(
        PointsEntry(
            invoice=invoice,
            kind=PointsEntry.Kind.OPENING,
            nanaco=invoice.contract.nanaco,
            points=each.points,
            status=PointsEntry.Status.GRANTED,
            granted_on=today,
            recorded_by=recorded_by,
        )
        for each, invoice in zip(balances, invoices, strict=True)
        if each.points
    )
    # Debts go first, so that credit finds them all and pays the oldest.
    for batch in batches(sorted(invoices, key=lambda each: each.amount_due <= 0)):
        post_invoices(invoices=batch, today=today, day=day)


def _ledger_day(balances: Sequence[Balance], today: date) -> date:
    """A month's end before any of these can have been billed, so that every payment of them comes later.

    One day serves the whole file, so that it is in the opening figure of every month that follows.
    """
    earliest = min([today, *(each.due_on for each in balances if each.due_on)])
    return add_months(earliest, -1) - timedelta(1)


def _locked_contracts(codes: set[str]) -> dict[str, Contract]:
    lock_contract_rows(filter_in_batches(Contract.objects.values_list("pk", flat=True), "code", codes))
    found = list(filter_in_batches(Contract.objects.only("code", "customer", "nanaco"), "code", codes))
    lock_customers({contract.customer_id for contract in found})
    return {contract.code: contract for contract in found}


def _new_among(
    balances: Sequence[Balance], contracts: dict[str, Contract], table: Table
) -> Iterator[Balance]:
    """The rows that are not stored yet. Those that cannot be stored become the table's problems."""
    stored = _stored(contracts)
    voided = Debit.objects.filter(
        invoice__kind=Invoice.Kind.OPENING, invoice__status=Invoice.Status.CANCELLED
    )
    being_debited = set(
        voided.filter(status=Debit.Status.AWAITING).values_list("invoice__contract", flat=True)
    )
    for each in balances:
        contract, earlier = contracts.get(each.contract_code), stored[each.identity]
        in_force = next((old for old in earlier if old.status == Invoice.Status.ISSUED), None)
        same = [old for old in earlier if not _difference(each, old)]
        if contract is None:
            column = "contract_id"
            cause = Refusal(
                "There is no contract {code}. Import the contracts first.", code=excerpt(each.contract_code)
            )
        elif same:
            if in_force not in same:
                cause = Refusal(
                    "{reference} was imported and then voided, so it is left out. To bring it back, give it "
                    "another reference.",
                    reference=excerpt(each.reference),
                )
                table.problems.notices.add(cause, row=each.row)
            continue
        elif in_force:
            column = _difference(each, in_force)
            cause = Refusal(
                "{reference} was imported as {yen:,} yen due on {day}, with {points:,} points. If it has "
                "been paid since, record the payment. If it was wrong, void {number} and import the file "
                "again.",
                reference=excerpt(each.reference),
                yen=in_force.amount_due,
                day=in_force.due_on,
                points=vars(in_force)["carried_points"],
                number=in_force.number,
            )
        elif each.amount > 0 and contract.pk in being_debited:
            column = "amount"
            cause = Refusal(
                "A debit of the voided invoice awaits its result. Import that, or pull the debit, first."
            )
        elif each.points and not contract.nanaco:
            column, cause = "points", Refusal("The contract has no nanaco number.")
        else:
            yield each
            continue
        table.problems.add(cause, row=each.row, column=table.heading(column))


def _stored(contracts: dict[str, Contract]) -> defaultdict[tuple[str, str], list[Invoice]]:
    """The contracts' opening balances, voided ones too, by `Balance.identity`."""
    codes = {contract.pk: code for code, contract in contracts.items()}
    carried = Q(points_entries__kind=PointsEntry.Kind.OPENING)
    invoices = Invoice.objects.filter(kind=Invoice.Kind.OPENING, cancels=None).annotate(
        carried_points=Sum("points_entries__points", filter=carried, default=0)
    )
    stored: defaultdict[tuple[str, str], list[Invoice]] = defaultdict(list)
    for invoice in filter_in_batches(invoices, "contract", codes):
        stored[codes[invoice.contract_id], number_key(invoice.reference)].append(invoice)
    return stored


def _difference(balance: Balance, stored: Invoice) -> str:
    """The first column in which the row differs from what was imported, or ""."""
    if balance.amount != stored.amount_due:
        return "amount"
    if balance.amount > 0 and balance.due_on != stored.due_on:
        return "due_on"
    return "points" if balance.points != vars(stored)["carried_points"] else ""


def _numbers(balances: Sequence[Balance]) -> Iterator[str]:
    """A free number for each. References that are shared or taken get a serial."""
    stored = Invoice.objects.filter(kind=Invoice.Kind.OPENING).values_list("number", flat=True)
    taken = {number.lower() for number in stored.iterator()}
    stems = [_stem(each.reference) for each in balances]
    uses, serials = Counter(stem.lower() for stem in stems), Counter[str]()
    for stem in stems:
        number = stem
        while number.lower() in taken or (number == stem and uses[stem.lower()] > 1):
            serials[stem] += 1
            number = f"{stem}_{serials[stem]}"
        taken.add(number.lower())
        yield number


def _stem(reference: str) -> str:
    """The reference if it is fit for a URL and a spreadsheet, and is no number that we could issue."""
    slug = re.sub(r"[^A-Za-z0-9_]+", "-", unicodedata.normalize("NFKC", reference)).strip("-")
    is_ours = own_number(reference) or re.fullmatch(r"\d{6}-\d{6,}", slug) or slug.upper().endswith("-VOID")
    if slug == reference and len(slug) <= _LONGEST_STEM and not is_ours:
        return slug
    return f"OLD-{slug[:_LONGEST_STEM]}".rstrip("-").replace("-VOID", "_VOID")
