"""An invoice beside those before it: why it changed, and the fuel adjustment's history."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from django.utils.translation import gettext, pgettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _

from billing.insights.change import Change, FineCause, explain_change
from billing.insights.usage import OwnUsage
from billing.insights.usage_peak import Peak, ruling_peak
from billing.invoicing.models import Invoice
from common.errors import Refusal
from common.formats import long_month, number, signed_sen, yen
from common.months import add_months, months_through
from portal.accounts.ownership import Visitor, invoices_of
from portal.customer.bill_change_facts import facts_of, size_label, sizes_of
from portal.customer.charts import Bar, Chart, Column, Key, Piece
from tariffs.book import TariffBook

logger = logging.getLogger(__name__)

BASELINES = {
    1: ("last-month", _("Against last month")),
    12: ("last-year", _("Against the same month last year")),
}
NAMES = {
    "days": pgettext_lazy("cause", "Days in the period"),
    "use": pgettext_lazy("cause", "Daily use"),
    "tariff": pgettext_lazy("cause", "Plan and prices"),
    "options": pgettext_lazy("cause", "Discounts and options"),
    "spot_prices": pgettext_lazy("cause", "Market prices"),
    "adjustments": pgettext_lazy("cause", "Monthly adjustments"),
    "fuel": pgettext_lazy("cause", "Fuel adjustment"),
    "levy": pgettext_lazy("cause", "Renewable levy"),
    "government_discount": pgettext_lazy("cause", "Government discount"),
    "one_offs": pgettext_lazy("cause", "One-off amounts"),
}
# What is said when the cause raised the bill, and when it lowered it.
REASONS = {
    "days": (_("more days were charged"), _("fewer days were charged")),
    "use": (_("you used more each day"), _("you used less each day")),
    "tariff": (_("the plan or its prices differ"),) * 2,
    "options": (_("different discounts or options applied"),) * 2,
    "spot_prices": (
        _("market prices were higher when you used electricity"),
        _("market prices were lower when you used electricity"),
    ),
    "adjustments": (_("the monthly adjustments went up"), _("the monthly adjustments went down")),
    "fuel": (_("the fuel adjustment went up"), _("the fuel adjustment went down")),
    "levy": (_("the renewable levy went up"), _("the renewable levy went down")),
    "government_discount": (
        _("the government discount shrank or ended"),
        _("the government discount began or grew"),
    ),
    "one_offs": (_("the one-off amounts differ"),) * 2,
}


def signed(amount: int, shown: Callable[[int], str] = number) -> str:
    return ("+" if amount > 0 else "−" if amount else "") + shown(abs(amount))


class Step(NamedTuple):
    name: str
    amount: int
    facts: list[tuple[str, str]]


@dataclass(frozen=True)
class BillComparison:
    """An invoice against one bill month before it. Without a `change` there is nothing to compare with."""

    anchor: str
    title: str
    month: date
    earlier: Invoice | None
    change: Change | None

    @property
    def difference(self) -> str:
        return signed(self.change.difference, yen) if self.change else ""

    @property
    def sentence(self) -> str:
        change, month = self.change, long_month(self.month)
        if change is None or not change.difference:
            return gettext("This bill is the same as that for {month}.").format(month=month)
        if change.difference > 0:
            sentence = gettext("This bill is {amount} higher than that for {month}, mainly because {reason}.")
        else:
            sentence = gettext("This bill is {amount} lower than that for {month}, mainly because {reason}.")
        reason = _reason(change, change.main_of(change.steps))
        return sentence.format(amount=yen(abs(change.difference)), month=month, reason=reason)

    @cached_property
    def steps(self) -> list[Step]:
        if (change := self.change) is None:
            return []
        always = {"days", "use", "tariff", "levy", "government_discount"}
        always |= {"fuel"} if change.earlier.has_fuel and change.later.has_fuel else set()
        return [
            Step(_name(change, cause), amount, facts_of(change, cause))
            for cause, amount in change.steps.items()
            if amount or cause in always
        ]

    @property
    def demand_rise(self) -> str:
        """What a rise in contract power that follows demand added to the bill, if there was one."""
        change = self.change
        if change is None or change.size <= 0 or not change.later.bill.parts[-1].follows_demand:
            return ""
        words = gettext("Contract power rose from {before} to {after}, which added {amount}.")
        before, after = sizes_of(change.earlier), sizes_of(change.later)
        return words.format(before=before, after=after, amount=yen(change.size))

    @cached_property
    def waterfall(self) -> Chart:
        """A chart of the steps. It starts at the earlier total, beside which they would be slivers."""
        *bases, total = accumulate((step.amount for step in self.steps), initial=0)
        bars = [
            Bar(name, [Piece(amount, "up" if amount > 0 else "down")], [signed(amount, yen)], base=base)
            for (name, amount, _facts), base in zip(self.steps, bases, strict=True)
        ]
        bars.append(Bar(pgettext("change", "Difference"), [Piece(total, "total")], [signed(total, yen)]))
        return Chart(self.title, bars)

    @property
    def rows(self) -> list[tuple[Column, Step | None]]:
        """Each of the waterfall's bars with its step. The last is the whole difference."""
        return list(zip(self.waterfall.drawing.columns, [*self.steps, None], strict=True))


def _name(change: Change, cause: FineCause) -> str:
    return size_label(change) if cause == "size" else str(NAMES[cause])


def _reason(change: Change, cause: FineCause) -> str:
    old, new, raised = change.earlier, change.later, change.steps[cause] > 0
    if cause == "size":
        words = gettext("your {size} went from {before} to {after}")
        return words.format(size=_name(change, cause).lower(), before=sizes_of(old), after=sizes_of(new))
    # Time bands, a peak or proration can move the cost against the kWh or the days.
    if cause == "use":
        more = new.bill.kwh * old.request.days - old.bill.kwh * new.request.days
        if more * change.steps[cause] <= 0:
            return gettext("your pattern of use changed")
    if cause == "days" and (new.request.days - old.request.days) * change.steps[cause] <= 0:
        return gettext("a different share of a month was charged")
    return str(REASONS[cause][0 if raised else 1])


def year_before(user: Visitor, invoice: Invoice) -> dict[date, Invoice]:
    """The contract's live invoices of the 12 bill months before this one."""
    month = invoice.bill_month
    earlier = invoices_of(user).live().filter(contract=invoice.contract_id)
    within = earlier.filter(bill_month__gte=add_months(month, -max(BASELINES)), bill_month__lt=month)
    return {each.bill_month: each for each in within}


def is_comparable(invoice: Invoice) -> bool:
    """Whether the invoice is live and bills a period."""
    return (invoice.status, invoice.kind) == (Invoice.Status.ISSUED, Invoice.Kind.PERIOD)


def compare_bills(invoice: Invoice, before: dict[date, Invoice]) -> list[BillComparison]:
    """The invoice against last month's and last year's. Empty unless it is a live period invoice."""
    if not is_comparable(invoice):
        return []
    book, found = TariffBook(), []
    for back, (anchor, title) in BASELINES.items():
        month = add_months(invoice.bill_month, -back)
        earlier = before.get(month)
        change = _change(earlier, invoice, book) if earlier else None
        found.append(BillComparison(anchor, str(title), month, earlier, change))
    return found


def peak_behind(invoice: Invoice, comparisons: list[BillComparison], today: date) -> Peak | None:
    """The peak that set this invoice's contract power, if that raised it above one of the earlier bills."""
    if not any(comparison.demand_rise for comparison in comparisons):
        return None
    return ruling_peak(OwnUsage(invoice.contract, today), through=invoice.bill_month)


def _change(earlier: Invoice, later: Invoice, book: TariffBook) -> Change | None:
    try:
        return explain_change((earlier.request, earlier.bill), (later.request, later.bill), book.terms)
    except Refusal as refusal:
        logger.warning("Invoices %s and %s cannot be compared: %s", earlier, later, refusal)
        return None


def fuel_history(invoice: Invoice, before: dict[date, Invoice]) -> Chart | None:
    """A chart of the fuel adjustment units that the contract was billed, once there are two."""
    with_fuel = (each for each in (*before.values(), invoice) if each.bill.parts and each.bill.parts[-1].fuel)
    billed, bars = {each.bill_month: each for each in with_fuel}, list[Bar]()
    if len(billed) < 2 or invoice.bill_month not in billed:
        return None
    for month in months_through(min(billed), invoice.bill_month):
        # December's year would run into January's.
        dated = month.month == 1 or (not bars and month.month < 12)
        label = f"{month.month}\n{month.year}" if dated else str(month.month)
        if month not in billed:
            cell = pgettext("change", "None") if month in before else gettext("No bill")
            bars.append(Bar(long_month(month), cells=[cell], label=label, gap=month not in before))
            continue
        bill = billed[month].bill
        sample = bill.uses_sample_figures
        bars.append(
            Bar(
                long_month(month),
                [Piece(bill.fuel_unit, "estimate" if sample else "main")],
                [signed_sen(bill.fuel_unit)],
                label,
                note=gettext("Sample figures") if sample else "",
            )
        )
    keys = [Key("estimate", gettext("Sample figures"))] if any(bar.note for bar in bars) else []
    keys += [Key("gap", gettext("No bill"))] if any(bar.gap for bar in bars) else []
    headings = [pgettext("portal", "Bill month"), gettext("Unit per kWh")]
    return Chart(gettext("The fuel adjustment month by month"), bars, gettext("yen/kWh"), headings, keys)
