"""What a paper says of a plan, in the active language, for one contract's conditions from one day on."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

from django.db.models import F, Q
from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from billing.contracts.models import Conditions
from billing.invoicing.calendars import calendar_of
from common.formats import long_date, long_month, number, quantity, span
from common.months import add_months, month_of
from common.text import localised
from tariffs.book import TariffBook
from tariffs.comparing import differences
from tariffs.models import CertificateDetail, PowerMix
from tariffs.terms import Terms
from tariffs.terms.words import listed
from tariffs.wording import PRICE_SECTIONS, Section, describe_agreed, describe_terms
from tariffs.wording.words import size_name

Fact = tuple[str, str]


def procurement_text(conditions: Conditions, terms: Terms, day: date, book: TariffBook) -> str:
    """The procurement adjustment of that day's bill month, with its bounds. Empty if the plan has none."""
    if not (rule := terms.procurement):
        return ""
    if conditions.procurement_exempt:
        return _("Does not apply to you")
    # An offer with no contract yet has no reading day.
    month = calendar_of(conditions.contract).bill_month_of(day) if conditions.contract_id else month_of(day)
    revised = book.indices(month).procurement_unit
    return rule.in_words(rule.unit if revised is None else revised)


class PlanWords:
    """Each method gives the labels and texts of one part of a paper. An empty text is left out of it."""

    def __init__(self, conditions: Conditions, day: date) -> None:
        self._conditions, self._book = conditions, TariffBook()
        # A contract from another system may be older than its plan's first version.
        self._day = max([day, *(each.effective_from for each in self._book.versions(conditions.plan_id)[:1])])
        self._terms = self._book.version_on(conditions.plan_id, self._day).terms

    def choice(self) -> list[Fact]:
        conditions, size = self._conditions, self._conditions.contract_terms().size
        by_demand = _("The highest demand of the month and the 11 before it")
        ends, unit = conditions.plan.withdrawn_from, self._terms.size_symbol
        return [
            (pgettext("paper", "Plan"), listed(str(conditions.plan), conditions.get_reserve_display())),
            (_("The plan is withdrawn from"), long_date(ends) if ends else ""),
            (size_name(unit), unit and (by_demand if size is None else quantity(size, unit))),
        ]

    def prices(self) -> list[Fact]:
        return [_as_one(part) for part in self._described(self._terms) if part.key in PRICE_SECTIONS]

    def coming_prices(self) -> Iterator[tuple[str, list[Fact]]]:
        """For each later version that is published, the rows in which it differs from the one before."""
        earlier, line = self._terms, _("{label}: {value}")
        for version in self._book.versions(self._conditions.plan_id):
            if version.effective_from > self._day:
                not_theirs = {
                    (part.title, row.label)
                    for terms in (earlier, version.terms)
                    for part in describe_terms(terms)
                    for row in part.rows
                    if row.key in self._not_taken(terms)
                }
                lines = defaultdict(list)
                for each in differences(earlier, version.terms):
                    if (each.section, each.label) not in not_theirs:
                        lines[each.section].append(
                            line.format(label=each.label, value=f"{each.old} → {each.new}")
                        )
                title = _("Revised terms from {day}").format(day=long_date(version.effective_from))
                yield title, [(section, "\n".join(rows)) for section, rows in lines.items()]
                earlier = version.terms

    def risks(self) -> list[Fact]:
        """That the price follows fuel prices or a market, or is revised, and how far it can go."""
        terms = self._terms
        return [
            *filter(None, (rule.moves(key) for key, rule in terms.rules() if key != "procurement")),
            # Its unit may have been revised, and the contract may be exempt.
            (_("Procurement adjustment"), procurement_text(self._conditions, terms, self._day, self._book)),
        ]

    def sum(self) -> Fact:
        text = _(
            "The charges, adjustments and discounts in this paper, "
            "plus the renewable energy levy: the kWh used times the unit that the government sets each year."
        )
        return pgettext("paper", "Monthly bill"), text

    def rules(self) -> Iterator[tuple[str, list[Fact]]]:
        formula = _(
            "(Average fuel price − base fuel price) ÷ 1,000 × the rate below × the kWh used. "
            "The average is of import prices from five to three months before the bill month."
        )
        if self._terms.block_kwh:
            formula += _(" The minimum block has an amount of its own, and only the kWh above it count.")
        for part in self._described(self._terms):
            has_formula = any(row.key.endswith(".weights") for row in part.rows)
            if part.key not in PRICE_SECTIONS:
                rows = [(row.label, row.value) for row in part.rows]
                yield part.title, [(pgettext("paper", "Formula"), formula if has_formula else ""), *rows]

    def sources(self) -> list[Fact]:
        """The certificates, and the latest planned and actual power mixes up to the day's fiscal year."""
        conditions, year = self._conditions, self._day.year - (self._day.month < 4)
        facts = [
            (
                _("Kind of certificate"),
                listed(conditions.get_certificate_display(), conditions.certificate_origin),
            )
        ]
        mixes = conditions.plan.power_mixes.filter(Q(fiscal_year=None) | Q(fiscal_year__lte=year))
        for basis in PowerMix.Basis:
            if mix := mixes.filter(basis=basis).order_by(F("fiscal_year").desc(nulls_last=True)).first():
                facts.append(_mix(mix))
        details = list(conditions.plan.certificates.all())
        # The latest year's, as they come newest first.
        latest = [each for each in details if each.last_month > add_months(details[0].last_month, -12)]
        return [*facts, *map(_certificates, latest)]

    def _described(self, terms: Terms) -> list[Section]:
        """The terms without the rows that `risks` gives, or that are of an option not taken."""
        left_out = {"procurement", "area"} | self._not_taken(terms)
        return [
            Section(part.key, part.title, [row for row in part.rows if row.key not in left_out])
            for part in describe_agreed(terms, self._conditions.contract_terms().rates)
        ]

    def _not_taken(self, terms: Terms) -> set[str]:
        """The keys of the rows that are about other sizes, or an option that the contract lacks."""
        keys = set() if self._conditions.carbon_neutral else {"carbon_neutral"}
        size = self._conditions.amperes
        if terms.basic and size in terms.basic.table:
            keys |= {f"basic.table.{other}" for other in terms.basic.table if other != size}
        return keys


def _mix(mix: PowerMix) -> Fact:
    lines = [listed(*(f"{source} {number(share)}%" for source, share in mix.shares()))]
    if mix.certified is not None:
        label = _("Covered by non-fossil certificates")
        lines.append(_("{label}: {value}").format(label=label, value=f"{number(mix.certified)}%"))
    return _("Power mix ({which})").format(which=mix.title), "\n".join([*lines, localised(mix.note)]).strip()


def _certificates(detail: CertificateDetail) -> Fact:
    period = span(long_month(detail.first_month), long_month(detail.last_month))
    when = _("{label}: {value}").format(label=_("Period of generation"), value=period)
    return detail.get_kind_display(), f"{listed(detail.get_generation_display(), detail.origin)}\n{when}"


def _as_one(part: Section) -> Fact:
    line = _("{label}: {value}")
    return part.title, "\n".join(line.format(label=row.label, value=row.value) for row in part.rows)
