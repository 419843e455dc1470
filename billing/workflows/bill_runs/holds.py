"""Why a run holds a priceable bill: an unlikely amount, days billed to another, or a period before entry."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

from django.conf import settings
from django.db import transaction
from django.db.models import F, QuerySet
from django.utils import timezone

from billing.contracts.models import Contract, ContractEvent
from billing.contracts.state import terms_for
from billing.invoicing.calendars import Period
from billing.invoicing.models import Hold, Invoice
from billing.invoicing.pricing.drafts import InvoiceDraft
from billing.invoicing.pricing.inputs import BillingInputs
from billing.rating.measure import in_kw
from common.errors import MissingInput, Refusal
from tariffs.book import TariffBook
from tariffs.terms import Terms

FEWEST_EARLIER = 3
MOST_COMPARED = 12
# Contract power in kW where none is agreed, or the plan has none.
ASSUMED_KW = {"low": 50, "high": 2000, "extra_high": 2000}


def unapproved_outliers(
    book: TariffBook, month: date, priced: Sequence[tuple[BillingInputs, InvoiceDraft]]
) -> dict[int, MissingInput]:
    """By contract id, why a bill is held for an amount that is unlikely and that staff have not approved."""
    found = {
        draft.contract.pk: doubt
        for inputs, draft in priced
        if (doubt := beyond_capacity(book, draft) or _far_from_usual(book, inputs, draft))
    }
    holds = Hold.objects.filter(bill_month=month, contract__in=found)
    approved = dict(holds.values_list("contract", "approved_total"))
    return {pk: doubt for pk, doubt in found.items() if approved.get(pk) != doubt.params["total"]}


@transaction.atomic
def approve_total(*, hold: Hold, total: int) -> None:
    """Let a run issue the bill, provided that it still comes to exactly this."""
    current = Hold.objects.select_for_update().filter(pk=hold.pk, reason__in=Hold.APPROVABLE).first()
    if current is None or current.params["total"] != total:
        raise Refusal("The amount has changed since it was shown. Look at it again.")
    current.approved_total = total
    current.save(update_fields=["approved_total"])


def most_kw(terms: Terms, size: Decimal | None) -> Fraction:
    """The power beyond which a contract's usage cannot be right: a multiple of its size."""
    kw = in_kw(size, terms.size.unit) if size and terms.size else ASSUMED_KW[terms.voltage]
    return Fraction(settings.CAPACITY_FACTOR * kw)


def beyond_capacity(book: TariffBook, draft: InvoiceDraft) -> MissingInput | None:
    """Why the usage cannot be right, if it is well over what contract power gives in those hours."""
    most = Fraction(0)
    for part in draft.request.parts:
        most += most_kw(book.terms(part.version), part.contract.size) * part.days * 24
    if draft.bill.kwh <= most:
        return None
    return MissingInput(
        "capacity",
        "The bill comes to {total:,} yen for {kwh:,} kWh."
        " A contract of this size cannot use more than {most:,} kWh in that time.",
        total=draft.bill.total,
        kwh=draft.bill.kwh,
        most=int(most),
    )


def _far_from_usual(book: TariffBook, inputs: BillingInputs, draft: InvoiceDraft) -> MissingInput | None:
    # A credit that takes a total below zero says nothing of the usage.
    total = max(draft.bill.total, 0)
    earlier = sorted(month for month in inputs.billed if month < draft.bill.bill_month)[-MOST_COMPARED:]
    if len(earlier) < FEWEST_EARLIER:
        return None
    days = (draft.request.end - draft.request.start).days

    def usual() -> Iterator[Fraction]:
        for month in earlier:
            start, end = inputs.billed[month]
            yield Fraction(max(inputs.billed_totals[month], 0) * days, (end - start).days)

    factor, margin = settings.OUTLIER_FACTOR, settings.OUTLIER_YEN
    is_high = all(total > each * factor and total - each > margin for each in usual())
    is_low = all(total * factor < each and each - total > margin for each in usual())
    # A standby menu is unused in most months, so its history says nothing of the next bill.
    if not (is_high or is_low) or terms_for(draft.conditions, book).has_maintenance_prices:
        return None
    return MissingInput(
        "outlier",
        "The bill comes to {total:,} yen. For as many days, earlier ones came to {lowest:,}–{highest:,} yen.",
        total=draft.bill.total,
        lowest=round(min(usual())),
        highest=round(max(usual())),
    )


def invoices_past_their_contract() -> QuerySet[Invoice]:
    """Live invoices that bill days after their contract's end."""
    # Saying that it has ended spares the database the invoices of every running contract.
    return Invoice.objects.live().for_lists().filter(contract__end__isnull=False, end__gt=F("contract__end"))


def billed_to_another(drafts: Sequence[InvoiceDraft]) -> dict[int, MissingInput]:
    """By contract id, why a bill is held for days that a previous occupant's invoice still covers."""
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


def entry_days(contracts: Iterable[Contract]) -> dict[int, date]:
    """The day on which each contract was entered, by id, leaving out those with a first bill month."""
    ids = [contract.pk for contract in contracts if contract.first_bill_month is None]
    events = ContractEvent.objects.filter(contract__in=ids, kind=ContractEvent.Kind.MOVE_IN).order_by("-pk")
    return {pk: timezone.localdate(at) for pk, at in events.values_list("contract", "recorded_at")}


def before_entry(period: Period, entered: date | None) -> MissingInput | None:
    """Why a period is held if it closed long before its contract was entered, or else None."""
    if entered is None or (entered - period.end).days <= settings.BEFORE_ENTRY_DAYS:
        return None
    return MissingInput(
        "before_entry",
        "This period closed on {closed}, long before the contract was entered on {entered}."
        " Confirm that no other system billed it, or give the contract a first bill month.",
        closed=period.end,
        entered=entered,
    )
