"""Finding contracts whose demand has grown so large that their plan requires an agreed contract power."""

from datetime import date
from decimal import Decimal

from django.db.models import Exists, OuterRef, Q, QuerySet, Subquery

from billing.contracts.models import Conditions, Contract
from billing.invoicing import snapshot
from billing.invoicing.models import Invoice
from common.db import filter_in_batches
from tariffs.book import TariffBook
from tariffs.models import Plan


def demand_to_review(*, today: date, contracts: QuerySet[Contract] | None = None) -> dict[int, Decimal]:
    """The last billed contract power, by contract id, where it has reached `terms.size.review_at`.

    A contract drops out once it has ended or an agreed power is set for it.
    """
    book = TariffBook()
    limits = {
        plan: limit
        for plan in Plan.objects.values_list("pk", flat=True)
        for version in book.versions(plan)
        if version.effective_from <= today and version.terms.size and (limit := version.terms.size.review_at)
    }
    later = Conditions.objects.filter(
        contract=OuterRef("contract"), effective_from__gt=OuterRef("effective_from")
    )
    rows = Conditions.objects.filter(
        ~Exists(later), Q(contract__end=None) | Q(contract__end__gt=today), plan__in=limits, kw=None
    )
    if contracts is not None:
        rows = rows.filter(contract__in=contracts)
    latest = Invoice.objects.live().filter(contract=OuterRef("contract")).order_by("-bill_month")
    plans = dict(rows.annotate(invoice=Subquery(latest.values("pk")[:1])).values_list("invoice", "plan"))
    bills = Invoice.objects.values_list("pk", "contract", "bill_json")
    found = {}
    for pk, contract, document in filter_in_batches(bills, "pk", filter(None, plans)):
        part = snapshot.read_bill(document).parts[-1]
        if part.follows_demand and part.size >= limits[plans[pk]]:
            found[contract] = part.size
    return found
