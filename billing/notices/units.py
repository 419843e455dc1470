"""Announce the renewable levy and the procurement unit, and list the announcements that are due."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from functools import partial

from django.db import transaction
from django.db.models import Min
from django.utils import timezone
from django.utils.translation import gettext as _

from billing.contracts.models import ContractEvent
from billing.notices.announcing import Wording, announce
from billing.notices.audience import conditions_since
from billing.notices.models import Notice
from common.errors import Refusal
from common.formats import long_month, sen
from common.months import add_months, format_month, month_of
from tariffs.book import TariffBook
from tariffs.models import Levy, Plan, ProcurementUnit

# Next year's procurement unit is listed as due from 1 December.
_MONTHS_OF_WARNING = 4


@dataclass(frozen=True, slots=True)
class DueAnnouncement:
    """An announcement that is owed. `levy` is the row to announce, or None for the procurement unit."""

    kind: Notice.Kind
    first_bill_month: date
    due_by: date
    is_overdue: bool
    levy: Levy | None = None


def announce_levy(*, levy: Levy, today: date, to_everyone: bool = True) -> Notice:
    """Announce a levy to everyone, or only to the high-voltage plans, whose terms promise it."""
    return announce(
        kind=Notice.Kind.LEVY,
        occasion=_levy_occasion(levy),
        word=partial(word_levy, levy),
        plans=None if to_everyone else _high_voltage_plans(TariffBook()),
        effective_on=levy.first_bill_month,
        today=today,
    )


@transaction.atomic
def announce_procurement(*, first_bill_month: date, today: date) -> list[Notice]:
    """Announce the unit that applies from that month, changed or not. Plans with one unit share a notice."""
    units = procurement_units(first_bill_month)
    if not units:
        raise Refusal("No plan has a procurement adjustment in that month.", field="first_bill_month")
    announced = _announced(Notice.Kind.PROCUREMENT)
    notices = [
        announce(
            kind=Notice.Kind.PROCUREMENT,
            occasion=occasion,
            word=partial(word_procurement, first_bill_month, unit, plans[0]),
            plans=plans,
            effective_on=first_bill_month,
            today=today,
        )
        for unit, plans in units.items()
        if (occasion := _procurement_occasion(first_bill_month, unit)) not in announced
    ]
    if not notices:
        raise Refusal("This has already been announced.")
    return notices


def procurement_units(bill_month: date) -> dict[Decimal, list[Plan]]:
    """The plans that have a procurement adjustment in that bill month, grouped by its unit."""
    book = TariffBook()
    return _units_of(Plan.objects.all(), book, bill_month, book.indices(bill_month).procurement_unit)


def _units_of(
    plans: Iterable[Plan], book: TariffBook, bill_month: date, set_by_staff: Decimal | None
) -> dict[Decimal, list[Plan]]:
    units = defaultdict(list)
    for plan in plans:
        started = [version for version in book.versions(plan.pk) if version.effective_from <= bill_month]
        is_gone = plan.withdrawn_from and plan.withdrawn_from < add_months(bill_month, -1)
        if started and not is_gone and (rule := started[-1].terms.procurement):
            units[rule.unit if set_by_staff is None else set_by_staff].append(plan)
    return units


def next_fiscal_year(today: date) -> date:
    """The next 1 April after today."""
    return date(today.year + (today.month >= 4), 4, 1)


def due_announcements(today: date, book: TariffBook | None = None) -> list[DueAnnouncement]:
    """Current and coming units that customers are owed and have not been told, most urgent first.

    What was due before the first contract was entered here was the former system's to announce.
    """
    book = book or TariffBook()
    first_entry = ContractEvent.objects.order_by("pk").values_list("recorded_at", flat=True).first()
    since = timezone.localdate(first_entry) if first_entry else date.min
    owed = [*_due_levies(today, book), *_due_procurement(today, book)]
    return sorted((due for due in owed if due.due_by >= since), key=lambda due: due.due_by)


def word_levy(levy: Levy) -> Wording:
    facts = {"first": long_month(levy.first_bill_month), "last": long_month(levy.last_bill_month)}
    before = Levy.objects.filter(last_bill_month=add_months(levy.first_bill_month, -1)).first()
    text = _("The government has set the renewable energy levy for the bills of {first} to {last}.")
    return Wording(
        _("The renewable energy levy from the bill for {first}").format(**facts),
        [text.format(**facts), _word_unit(before.yen_per_kwh if before else None, levy.yen_per_kwh)],
    )


def word_procurement(month: date, unit: Decimal, plan: Plan) -> Wording:
    earlier = procurement_units(add_months(month, -1))
    before = next((old for old, plans in earlier.items() if plan in plans), None)
    text = _(
        "This is the procurement adjustment from the bill for {first}. We will tell you if it is revised."
    )
    return Wording(
        _("The procurement adjustment from the bill for {first}").format(first=long_month(month)),
        [text.format(first=long_month(month)), _word_unit(before, unit)],
    )


def _word_unit(old: Decimal | None, new: Decimal) -> str:
    if old is None:
        return _("For each kWh, with tax: {new}").format(new=sen(new))
    if old == new:
        return _("For each kWh, with tax: {new} (unchanged)").format(new=sen(new))
    return _("For each kWh, with tax: {old} → {new}").format(old=sen(old), new=sen(new))


def _due_levies(today: date, book: TariffBook) -> Iterator[DueAnnouncement]:
    if not conditions_since(today).filter(plan__in=_high_voltage_plans(book)).exists():
        return
    announced = _announced(Notice.Kind.LEVY)
    for levy in Levy.objects.filter(last_bill_month__gte=month_of(today)):
        if _levy_occasion(levy) not in announced:
            # The days on May's bill can start on 1 April.
            due_by = add_months(levy.first_bill_month, -1) - timedelta(1)
            yield DueAnnouncement(Notice.Kind.LEVY, levy.first_bill_month, due_by, today > due_by, levy)


def _due_procurement(today: date, book: TariffBook) -> Iterator[DueAnnouncement]:
    coming = next_fiscal_year(today)
    current = add_months(coming, -12)
    revisions = dict(ProcurementUnit.objects.values_list("first_bill_month", "yen_per_kwh"))
    months = {current, *(month for month in revisions if month > current)}
    if today >= add_months(coming, -_MONTHS_OF_WARNING):
        months.add(coming)
    announced = _announced(Notice.Kind.PROCUREMENT)
    plans = [
        plan
        for plan in Plan.objects.all()
        if any(version.terms.procurement for version in book.versions(plan.pk))
    ]
    paying = conditions_since(today).filter(procurement_exempt=False, plan__in=plans).order_by()
    first_signed = dict(paying.values_list("plan").annotate(Min("contract__start")))
    for month in months:
        # Whoever signed after a unit began was given it with the contract.
        owed = [plan for plan in plans if first_signed.get(plan.pk, month) < month]
        latest = max((revised for revised in revisions if revised <= month), default=month)
        units = _units_of(owed, book, month, revisions.get(latest))
        if any(_procurement_occasion(month, unit) not in announced for unit in units):
            yield DueAnnouncement(Notice.Kind.PROCUREMENT, month, month - timedelta(1), today >= month)


def _high_voltage_plans(book: TariffBook) -> list[Plan]:
    return [
        plan
        for plan in Plan.objects.all()
        if any(version.terms.voltage != "low" for version in book.versions(plan.pk)[-1:])
    ]


def _announced(kind: Notice.Kind) -> set[str]:
    return set(Notice.objects.filter(kind=kind).values_list("occasion", flat=True))


# With the unit in the name, a corrected figure is announced afresh.
def _levy_occasion(levy: Levy) -> str:
    return f"levy:{format_month(levy.first_bill_month)}:{levy.yen_per_kwh:.2f}"


def _procurement_occasion(month: date, unit: Decimal) -> str:
    return f"procurement:{format_month(month)}:{unit:.4f}"
