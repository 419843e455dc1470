"""A plan's terms in words, in the active language.

A row's key names its rule and does not depend on prices, so two versions can be compared by key.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal

from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from common.formats import sen
from tariffs.terms import Terms
from tariffs.terms.words import Row, listed, price_text, rate_label
from tariffs.wording.calendar import calendar_rows
from tariffs.wording.conditions import changes_rows, proration_rows, rounding_rows, scope_rows, size_rows
from tariffs.wording.prices import (
    basic_rows,
    energy_rows,
    extras_rows,
    formula_rows,
    fuel_rows,
    section_of,
    section_rows,
)
from tariffs.wording.words import DIRECTIONS, LOADS, VOLTAGES, voltage_label

__all__ = [
    "DIRECTIONS",
    "LOADS",
    "PRICE_SECTIONS",
    "VOLTAGES",
    "Row",
    "Section",
    "charges_on_top",
    "describe_agreed",
    "describe_terms",
    "rate_label",
    "voltage_label",
]
# The sections that say what a month costs, which pages and papers show first.
PRICE_SECTIONS = ("basic", "block", "energy", "market", "options")


@dataclass(frozen=True, slots=True)
class Section:
    key: str
    title: str
    rows: list[Row]


def describe_terms(terms: Terms) -> list[Section]:
    """Word every rule that the plan has, in sections. `terms.assumed` is left out."""
    sections = [
        Section("scope", _("Who may have the plan"), [*scope_rows(terms), *size_rows(terms)]),
        Section("basic", _("Basic charge"), [*basic_rows(terms)]),
        Section("block", _("Minimum charge"), [*section_rows(terms, "block")]),
        Section("energy", _("Energy charge"), [*energy_rows(terms)]),
        Section("market", _("Market-linked charge"), [*section_rows(terms, "market")]),
        Section("options", _("Options"), [*section_rows(terms, "options")]),
        Section("calendar", _("Time bands, seasons and holidays"), [*calendar_rows(terms)]),
        Section("fuel", _("Fuel adjustment"), [*fuel_rows(terms)]),
        Section("island", _("Island adjustment"), [*formula_rows("island", terms.island)]),
        Section("extras", _("Other charges, discounts and points"), [*extras_rows(terms)]),
        Section("arithmetic", _("Proration and rounding"), [*proration_rows(terms), *rounding_rows(terms)]),
        Section("changes", _("Changes to a contract"), [*changes_rows(terms)]),
    ]
    return [section for section in sections if section.rows]


def charges_on_top(terms: Terms) -> str:
    """The sentence that goes with a plan's price sections, naming the charges that are not in them."""
    names = [
        moves[0]
        for key, rule in terms.rules()
        if section_of(key) not in PRICE_SECTIONS and (moves := rule.moves(key))
    ]
    text = _("Prices include consumption tax, except where stated. These come on top: {names}.")
    return text.format(names=listed(*names, pgettext("on top", "Renewable levy")))


def describe_agreed(terms: Terms, rates: Mapping[str, Decimal]) -> list[Section]:
    """Word the plan's terms, with a contract's own prices where the plan leaves them open."""
    units: dict[object, str] = {terms.basic and terms.basic.per_unit: ""}
    agreed = {price_text(name): sen(price) + units.get(name, "/kWh") for name, price in rates.items()}
    return [
        replace(part, rows=[replace(row, value=agreed.get(row.value, row.value)) for row in part.rows])
        for part in describe_terms(terms)
    ]
