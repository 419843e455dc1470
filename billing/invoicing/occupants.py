"""Holding a bill for days that still stand billed to the occupant before."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import timedelta

from django.db.models import F, QuerySet

from billing.invoicing.drafts import Draft
from billing.invoicing.models import Invoice
from common.errors import MissingInput


def invoices_past_their_contract() -> QuerySet[Invoice]:
    """Those that a move-out has been dated into, until they are corrected."""
    return Invoice.objects.live().for_lists().filter(end__gt=F("contract__end"))


def billed_to_another(drafts: Sequence[Draft]) -> dict[int, MissingInput]:
    """Why each such bill is held, by contract id."""
    points = {draft.contract.supply_point_id for draft in drafts}
    rows = invoices_past_their_contract().filter(contract__supply_point__in=points)
    overrunning = defaultdict(list)
    # A reserve and its main contract rightly bill the same days.
    for point, main, number, code, start, end in rows.values_list(
        "contract__supply_point", "contract__main_contract", "number", "contract__code", "start", "end"
    ):
        overrunning[point, main is None].append((number, code, start, end))
    return {
        draft.contract.pk: MissingInput(
            "occupant",
            "Invoice {number} of contract {code} still covers the days through {last}. Correct it first.",
            number=number,
            code=code,
            last=end - timedelta(1),
        )
        for draft in drafts
        for number, code, start, end in overrunning.get(
            (draft.contract.supply_point_id, draft.contract.main_contract_id is None), ()
        )
        if start < draft.request.end and draft.request.start < end
    }
