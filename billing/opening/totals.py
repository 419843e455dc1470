"""The totals to compare with the former system, and the ticks that say they agreed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime

from django.db.models import Count, Exists, OuterRef, Q, Sum

from billing.contracts.models import Conditions, Contract, Customer
from billing.invoicing.models import Invoice
from billing.opening.models import Tick, label_of
from billing.receivables.models import PointsEntry
from tariffs.models import Plan


@dataclass(frozen=True)
class Total:
    """A figure as it is now, with the last tick that it was given."""

    key: str
    label: str
    figure: int
    tick: Tick | None

    @property
    def is_ticked(self) -> bool:
        return self.tick is not None and self.tick.figure == self.figure


def totals(today: date) -> list[Total]:
    """Balances and points count as they were imported, whatever has been paid or sent since."""
    last_ticks = {tick.key: tick for tick in Tick.objects.order_by("pk")}
    return [Total(key, label_of(key), figure, last_ticks.get(key)) for key, figure in _figures(today)]


def record_ticks(*, agreed: Sequence[Total], recorded_by: str, now: datetime) -> None:
    Tick.objects.bulk_create(
        Tick(key=each.key, figure=each.figure, recorded_by=recorded_by, recorded_at=now) for each in agreed
    )


def _figures(today: date) -> Iterator[tuple[str, int]]:
    yield "customers", Customer.objects.count()
    current = Contract.objects.exclude(end__lte=today)
    later = Conditions.objects.filter(
        contract=OuterRef("contract"), effective_from__gt=OuterRef("effective_from")
    )
    latest = Conditions.objects.filter(~Exists(later)).exclude(contract__end__lte=today).order_by()
    by_plan = dict(latest.values_list("plan").annotate(Count("pk")))
    for plan in Plan.objects.filter(pk__in=by_plan).order_by("code"):
        yield f"plan:{plan.code}", by_plan[plan.pk]
    mandates = current.exclude(account_number="")
    yield "mandates", mandates.count()
    yield "confirmed", mandates.filter(mandate_confirmed=True).count()
    sums = Invoice.objects.opening().aggregate(
        debt=Sum("amount_due", filter=Q(amount_due__gt=0), default=0),
        credit=Sum("amount_due", filter=Q(amount_due__lt=0), default=0),
    )
    yield "debt", sums["debt"]
    yield "credit", -sums["credit"]
    points = PointsEntry.objects.filter(kind=PointsEntry.Kind.OPENING, invoice__in=Invoice.objects.opening())
    yield "points", points.aggregate(sum=Sum("points", default=0))["sum"]
