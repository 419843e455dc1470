"""Money in the holding account that may be a debtor's. It only warns, so it is looser than matching."""

from collections import defaultdict
from collections.abc import Sequence

from billing.arrears.drafts import Draft
from billing.receivables.models import LearnedName, Remittance
from common.names import kana_key
from common.values import plain


def possibly_theirs(drafts: Sequence[Draft]) -> dict[int, list[Remittance]]:
    """By customer, the waiting remittances that share a name, a number or an amount with their debts."""
    waiting = [
        (each, kana_key(each.name), _bare(f"{each.name}/{each.payer_code}/{each.edi}/{each.note}"))
        for each in Remittance.objects.waiting().order_by("day", "pk")
    ]
    names = defaultdict[int, set[str]](set)
    learned = LearnedName.objects.filter(customer__in=[draft.customer.pk for draft in drafts])
    for customer_id, name in learned.values_list("customer", "name"):
        names[customer_id].add(kana_key(name))
    found = {}
    for draft in drafts:
        customer = draft.customer
        keys = {customer.kana_key, *names[customer.pk]} - {""}
        numbers = {_bare(customer.code), *(_bare(str(debt.invoice)) for debt in draft.debts)} - {""}
        amounts = {draft.total, *(debt.outstanding for debt in draft.debts)}
        if theirs := [
            each
            for each, payer, text in waiting
            if each.held in amounts
            # A bank may cut a name short, and a payer may add to it.
            or (payer and any(key in payer or key.startswith(payer) for key in keys))
            or any(number in text for number in numbers)
        ]:
            found[customer.pk] = theirs
    return found


def _bare(text: str) -> str:
    return plain(text).upper().replace("-", "").replace(" ", "")
