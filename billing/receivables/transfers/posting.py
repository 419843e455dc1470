"""Putting matched transfers in the ledger, with their bank fees, and learning their payers' names."""

from collections.abc import Iterator, Sequence
from datetime import date

from django.db import transaction

from billing.receivables.ledger import Kind, entry
from billing.receivables.models import LearnedName, LedgerEntry, Remittance
from billing.receivables.payments import record_payments
from billing.receivables.transfers.matching import Match

_METHODS: dict[str, str] = {
    Remittance.Source.BANK: LedgerEntry.Method.BANK_TRANSFER,
    Remittance.Source.SHOP: LedgerEntry.Method.SHOP,
}


@transaction.atomic
def post_matches(*, matches: Sequence[Match], today: date, recorded_by: str) -> list[LedgerEntry]:
    """Post the matches of saved remittances, as of the days on which they came, and return the payments."""
    entries = [each for match in matches for each in _entries(match, recorded_by)]
    payments = [each for each in entries if each.kind == Kind.PAYMENT]
    record_payments(
        payments=payments, fees=[each for each in entries if each.kind == Kind.BANK_FEE], today=today
    )
    names = (
        LearnedName(key=match.name_key[:200], name=match.remittance.name, customer_id=pk, learned_on=today)
        for match in matches
        if match.name_key
        for pk in match.customer_ids
    )
    LearnedName.objects.bulk_create(names, batch_size=5000, ignore_conflicts=True)
    return payments


def _entries(match: Match, recorded_by: str) -> Iterator[LedgerEntry]:
    source = match.remittance
    details = {"remittance": source, "note": source.name or source.note, "recorded_by": recorded_by}
    for place, (invoice, yen, fee) in enumerate(match.shares):
        reference = f"{source.reference}/{source.revision}.{place}"
        yield entry(
            invoice,
            Kind.PAYMENT,
            -yen,
            source.day,
            method=_METHODS[source.source],
            reference=reference,
            **details,
        )
        if fee:
            yield entry(invoice, Kind.BANK_FEE, -fee, max(source.day, invoice.issued_on), **details)
