"""How much of a debit was asked for the first time. Those yen bear no interest, however late the debit."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence

from billing.invoicing.models import Invoice
from billing.receivables.models import Debit, LedgerEntry
from common.db import filter_in_batches


def first_asked(debits: Sequence[Debit], results: Mapping[int, str] | None = None) -> dict[int, int]:
    """By debit id, the yen that no earlier request had asked for. `results` are those not yet saved.

    A debit that we withdrew, pulled or stopped did not ask. One that failed, or was reversed, did.
    """
    versions = _versions([debit.invoice for debit in debits])
    invoices, ids = Debit.objects.values_list("invoice", flat=True), set[int]().union(*versions.values())
    times = Counter(filter_in_batches(invoices, "invoice", ids))
    # Nearly every invoice has just the one debit, which need not be read again.
    repeated = (chain for chain in versions.values() if sum(times[pk] for pk in chain) > 1)
    asked = _unpaid_debits(set[int]().union(*repeated), results or {})
    return {
        debit.pk: yen_outside(
            _span(debit),
            [_span(other) for pk in versions[debit.invoice_id] for other in asked[pk] if other.pk < debit.pk],
        )
        for debit in debits
    }


def yen_outside(span: range, others: Iterable[range]) -> int:
    """How much of `span` lies in none of the others."""
    left, reached = len(span), span.start
    for other in sorted(others, key=lambda other: other.start):
        overlap = range(max(other.start, reached), min(other.stop, span.stop))
        if overlap:
            left, reached = left - len(overlap), overlap.stop
    return left


def _span(debit: Debit) -> range:
    """Which yen of its invoice a debit asks for: the last ones, as payments cover it from the first."""
    return range(debit.invoice.amount_due - debit.amount, debit.invoice.amount_due)


def _versions(invoices: Sequence[Invoice]) -> dict[int, list[int]]:
    """By invoice id, that id and those of the invoices that it corrects."""
    replaces = {invoice.pk: invoice.replaces_id for invoice in invoices}
    while unknown := {pk for pk in replaces.values() if pk and pk not in replaces}:
        replaces.update(filter_in_batches(Invoice.objects.values_list("pk", "replaces"), "pk", unknown))
    versions = {invoice.pk: [invoice.pk] for invoice in invoices}
    for chain in versions.values():
        while earlier := replaces[chain[-1]]:
            chain.append(earlier)
    return versions


def _unpaid_debits(invoice_ids: Collection[int], results: Mapping[int, str]) -> dict[int, list[Debit]]:
    """By invoice id, the debits that were put to the customer's account and left the yen unpaid."""
    debits = list(filter_in_batches(Debit.objects.with_invoices(), "invoice", invoice_ids))
    collected = [debit.reference for debit in debits if debit.result == Debit.Result.DEBITED]
    reversals = LedgerEntry.objects.exclude(reverses__reference="").values_list(
        "reverses__reference", flat=True
    )
    bounced = set(filter_in_batches(reversals, "reverses__reference", collected))
    unpaid = defaultdict(list)
    for debit in debits:
        result = results.get(debit.pk, debit.result)
        failed = result not in ("", Debit.Result.DEBITED, Debit.Result.STOPPED_BY_CONSIGNOR)
        if failed or debit.reference in bounced:
            unpaid[debit.invoice_id].append(debit)
    return unpaid
