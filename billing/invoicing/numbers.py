"""Finding invoices by what people write: our own numbers, and the references of opening balances."""

import re
from collections import defaultdict
from typing import NamedTuple

from billing.invoicing.models import Invoice
from common.db import filter_in_batches
from common.errors import Refusal, excerpt
from common.values import plain

# The bill month and a serial, as people type them.
OWN_NUMBER = r"(\d{6}) ?-? ?(\d{6})"


def own_number(text: str) -> str | None:
    """The text as one of our numbers, if it has that shape."""
    match = re.fullmatch(rf"{OWN_NUMBER}(?:\.0)?", plain(text), re.ASCII)
    return f"{match[1]}-{match[2]}" if match else None


def invoice_numbers_in(text: str) -> list[str]:
    """The invoice numbers among other words, each once. Part of a longer number is none."""
    found = re.findall(rf"(?<!\d)(?=20\d\d(?:0[1-9]|1[0-2])){OWN_NUMBER}(?!\d)", plain(text), re.ASCII)
    return list(dict.fromkeys(map("-".join, found)))


def number_key(text: str) -> str:
    """What all spellings of a number or reference share, whatever their case and width."""
    return own_number(text) or plain(text)


class _Candidate(NamedTuple):
    number: str
    reference: str
    status: str
    amount_due: int
    customer_id: int
    contract_code: str


class InvoiceFinder:
    """Finds the number that a text means. Several opening balances, and an invoice, may go by one name."""

    def __init__(self) -> None:
        self._named = defaultdict[str, list[_Candidate]](list)
        rows = Invoice.objects.values_list(
            "number", "reference", "status", "amount_due", "customer", "contract__code"
        )
        balances = rows.filter(kind=Invoice.Kind.OPENING, cancels=None).order_by("pk")
        for each in map(_Candidate._make, balances.iterator()):
            for key in {number_key(each.number), number_key(each.reference)}:
                self._named[key].append(each)
        like_ours = [key for key in self._named if own_number(key)]
        for each in map(_Candidate._make, filter_in_batches(rows, "number", like_ours)):
            self._named[each.number].append(each)

    def number(self, text: str, *, paid: int | None = None) -> str | None:
        """The number of the opening balance that the text names, or else the text as a number of ours.

        The yen `paid` tell several of one name apart. Raises `Refusal` if that is not enough.
        """
        named = self._named.get(number_key(text))
        if not named:
            return own_number(text)
        # A balance that was voided has given its name up.
        found = [each for each in named if each.status == Invoice.Status.ISSUED or not each.reference]
        found = [each for each in found if each.amount_due == paid] or found or named[-1:]
        # What one customer overpays goes on to their other invoices, so a payment may name any of theirs.
        if len(found) > 1 and (paid is None or len({each.customer_id for each in found}) > 1):
            raise Refusal(
                "“{value}” may mean any of {numbers}. Give one of these numbers.",
                value=excerpt(text),
                numbers=", ".join(f"{each.number} ({each.contract_code})" for each in found[:5]),
            )
        return found[0].number
