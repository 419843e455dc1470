"""The rules that set a price, in their own words, gathered into the sections of a plan's description."""

from collections.abc import Iterator

from tariffs.terms import Terms
from tariffs.terms.fuel import FuelFormula
from tariffs.terms.plan import shown
from tariffs.terms.words import Row


def section_of(key: str) -> str:
    mark = shown(Terms.model_fields[key.partition(".")[0]])
    return mark.section if mark else ""


def section_rows(terms: Terms, section: str) -> Iterator[Row]:
    for key, rule in terms.rules():
        if section_of(key) == section:
            yield from rule.rows(terms, key)


# The first release named these sections one by one.
def basic_rows(terms: Terms) -> Iterator[Row]:
    return section_rows(terms, "basic")


def energy_rows(terms: Terms) -> Iterator[Row]:
    return section_rows(terms, "energy")


def fuel_rows(terms: Terms) -> Iterator[Row]:
    return section_rows(terms, "fuel")


def extras_rows(terms: Terms) -> Iterator[Row]:
    return section_rows(terms, "extras")


def formula_rows(key: str, rule: FuelFormula | None) -> Iterator[Row]:
    return rule.rows(None, key) if rule else iter(())
