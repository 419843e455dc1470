"""The customers whose money a waiting remittance may be, for staff to choose from."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher

from django.db.models import Q
from django.utils.translation import pgettext_lazy
from django_stubs_ext import StrOrPromise

from billing.contracts.models import Customer
from billing.receivables.models import Receivable, Remittance
from billing.receivables.transfers.fitting import Share
from billing.receivables.transfers.matching import Basis, Matcher
from billing.receivables.transfers.payers import Payer
from common.search_keys import starts_with

# Names that begin with so many kana in common may be of one family.
FAMILY_NAME = 3
_SAME_KANA = pgettext_lazy("remittance", "Same kana")
_SIMILAR = pgettext_lazy("remittance", "Similar name")
_SAME_AMOUNT = pgettext_lazy("remittance", "Same amount")
_LESS_A_FEE = pgettext_lazy("remittance", "Amount less a fee")


@dataclass(frozen=True)
class Candidate:
    """A customer, what speaks for them, the yen that they owe, and the invoices that the money settles."""

    customer: Customer
    reasons: list[StrOrPromise]
    owed: int
    fitting: list[Share]

    @property
    def fee(self) -> int:
        return sum(share.fee for share in self.fitting)


def likely_customers(remittances: Sequence[Remittance], *, limit: int) -> dict[int, list[Candidate]]:
    """By the id of each of a page of waiting remittances, up to `limit` customers, the likeliest first."""
    matcher = Matcher(remittances)
    by_amount = _by_amount(remittances, matcher.fee_limit, limit)
    ids = {}
    for each in remittances:
        clues = matcher.clues(each)
        ids[each.pk] = [*sorted(clues.by_number | clues.namesakes), *by_amount[each.pk]]
    customers = Customer.objects.in_bulk({pk for theirs in ids.values() for pk in theirs})
    matcher.directory.add_customers(customers)
    found = {}
    for each in remittances:
        candidates = (_candidate(matcher, each, customers[pk]) for pk in dict.fromkeys(ids[each.pk]))
        found[each.pk] = sorted(candidates, key=lambda one: (-len(one.reasons), not one.owed))[:limit]
    return found


def as_candidates(remittance: Remittance, customers: Sequence[Customer]) -> list[Candidate]:
    """Customers whom staff have looked up, each with what speaks for them."""
    matcher = Matcher([remittance])
    matcher.directory.add_customers(customer.pk for customer in customers)
    return [_candidate(matcher, remittance, customer) for customer in customers]


def _candidate(matcher: Matcher, remittance: Remittance, customer: Customer) -> Candidate:
    clues, pk = matcher.clues(remittance), customer.pk
    fitting = matcher.fit(remittance, pk, yen=remittance.held)
    has_fee = any(share.fee for share in fitting)
    family = Payer.of(remittance).key[:FAMILY_NAME]
    reasons: Iterable[tuple[StrOrPromise, object]] = [
        (Basis.NUMBER.label, pk in clues.by_number),
        (Basis.LEARNED.label, pk in clues.learned),
        (_SAME_KANA, pk in clues.by_name),
        (_SIMILAR, pk not in clues.by_name and family and customer.kana_key.startswith(family)),
        (_LESS_A_FEE if has_fee else _SAME_AMOUNT, fitting),
    ]
    owed = sum(share.yen for share in matcher.directory.owed(pk))
    return Candidate(customer, [label for label, holds in reasons if holds], owed, fitting)


def _by_amount(remittances: Sequence[Remittance], fee_limit: int, limit: int) -> dict[int, list[int]]:
    """Who owes just that much on an invoice or, with a similar name, a fee more. Closer names come first."""
    keys = {each.pk: Payer.of(each).key for each in remittances}
    unpaid = Receivable.objects.unpaid().order_by("pk")
    rows = unpaid.values_list("outstanding", "invoice__customer", "invoice__customer__kana_key")
    families = [starts_with("kana_key", key[:FAMILY_NAME]) for key in keys.values() if key]
    relatives = Customer.objects.filter(Q(*families, _connector=Q.OR) if families else Q(pk=None))
    debts = [
        *rows.filter(outstanding__in={each.held for each in remittances}),
        *rows.filter(invoice__customer__in=relatives),
    ]
    found = defaultdict[int, list[int]](list)
    for each in remittances:
        key = keys[each.pk]
        closeness = {
            customer: SequenceMatcher(None, key, kana).ratio()
            for yen, customer, kana in debts
            if yen == each.held
            or (0 < yen - each.held <= fee_limit and key and kana.startswith(key[:FAMILY_NAME]))
        }
        found[each.pk] = sorted(closeness, key=closeness.__getitem__, reverse=True)[:limit]
    return found
