"""The rules on who may have a plan, its size, its arithmetic and its changes, in words."""

from collections.abc import Iterator
from decimal import Decimal

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from common import formats
from common.text import localised
from tariffs.terms import AREAS, Terms
from tariffs.terms.words import Row, listed
from tariffs.wording.words import DIRECTIONS, LOADS, voltage_label

_SIZE_BASES = {
    "agreed": gettext_lazy("Agreed, in {unit}"),
    "demand": gettext_lazy("The highest demand of 12 months, in {unit}"),
    "demand_or_agreed": gettext_lazy("Agreed, or else the highest demand of 12 months, in {unit}"),
}


def scope_rows(terms: Terms) -> Iterator[Row]:
    if terms.document:
        yield Row("document", _("Tariff document"), terms.document)
    yield Row("voltage", _("Voltage"), voltage_label(terms))
    yield Row("area", _("Supply area"), localised(AREAS[terms.area]))
    rule = terms.eligibility
    if rule.load != "any":
        yield Row("eligibility.load", _("Kind of load"), str(LOADS[rule.load]), rule.clause)
    if rule.individuals_only:
        yield Row("eligibility.individuals", _("Open to"), _("Individual or sole proprietor"), rule.clause)
    if rule.term_under_a_year:
        yield Row("eligibility.term", _("Length of contract"), _("Under a year"), rule.clause)
    for number, condition in enumerate(rule.confirm, 1):
        yield Row(f"eligibility.confirm.{number}", _("Further condition"), localised(condition), rule.clause)


def size_rows(terms: Terms) -> Iterator[Row]:
    rule, unit = terms.size, terms.size_symbol
    if rule is None:
        return
    yield Row("size.basis", _("How the size is set"), _SIZE_BASES[rule.basis].format(unit=unit), rule.clause)
    for key, label, size in (
        ("at_least", _("Size, at least"), rule.at_least),
        ("under", _("Size, under"), rule.under),
        ("half", _("Smallest size"), Decimal("0.5") if rule.allows_half else None),
        ("demand_floor", _("Least contract power"), None if rule.basis == "agreed" else rule.demand_floor),
        ("review_at", _("To be agreed from"), rule.review_at),
    ):
        if size is not None:
            yield Row(f"size.{key}", label, f"{formats.number(size)} {unit}", rule.clause)


def proration_rows(terms: Terms) -> Iterator[Row]:
    rule = terms.proration
    divisor = (
        _("The days of the metering period")
        if rule.divisor == "period"
        else _("The days of the calendar month")
    )
    tolerance = _("Prorated if more than {days} days from the calendar month").format(
        days=rule.tolerance_days
    )
    limits = str(DIRECTIONS[rule.limit_rounding])
    if rule.limit_share_places is not None:
        limits = listed(_("Share cut to {places} decimals").format(places=rule.limit_share_places), limits)
    yield Row("proration.divisor", _("Prorated over"), divisor, rule.clause)
    yield Row("proration.tolerance", _("A long or short period"), tolerance, rule.clause)
    yield Row("proration.limits", _("Prorated kWh limits"), limits, rule.clause)
    if rule.levy_by_part:
        yield Row(
            "proration.levy", _("Levy of a period in parts"), _("Worked out for each part"), rule.clause
        )


def rounding_rows(terms: Terms) -> Iterator[Row]:
    rule = terms.rounding
    yield Row("rounding.lines", _("Each line, to the sen"), str(DIRECTIONS[rule.lines]))
    yield Row("rounding.charge", _("Their sum, to the yen"), str(DIRECTIONS[rule.charge]))
    if terms.points:
        yield Row("rounding.levy_tax", _("Tax in the levy, to the yen"), str(DIRECTIONS[rule.levy_tax]))
    value = _("0 kWh once rounded") if rule.no_use == "rounded" else _("0 kWh before rounding")
    yield Row("rounding.no_use", _("What counts as no use"), value)


def changes_rows(terms: Terms) -> Iterator[Row]:
    rule = terms.changes
    locked = _("Not before the reading day of the first anniversary's month")
    if rule.plan_locked:
        yield Row("changes.plan", _("Changing plan"), locked, rule.clause)
    if rule.size_locked:
        yield Row("changes.size", _("Changing size"), locked, rule.clause)
    if rule.price_rise_notice_days:
        value = _("More than {days} days ahead").format(days=rule.price_rise_notice_days)
        yield Row("changes.notice", _("Notice of a price rise"), value, rule.clause)
