"""The bill's lines, grouped by the part of the period that they price."""

from dataclasses import dataclass
from decimal import Decimal

from django.utils.translation import gettext, ngettext, pgettext

from billing.rating.charges import CHARGES
from billing.rating.charges.base import Charge
from billing.rating.inputs import SupplyPeriod
from billing.rating.results import Bill, Factor, Line, PricedPart
from common import formats
from common.formats import number, percent, quantity, sen
from common.text import localised


@dataclass(frozen=True)
class Row:
    """One figure: `working` is its arithmetic and `note` its reason in plain words. `kind` is for styling."""

    kind: str
    label: str
    amount: str
    working: str = ""
    note: str = ""
    clause: str = ""


@dataclass(frozen=True)
class Section:
    """One part's lines or, where `part` is None, those of a whole invoice in several parts.

    `title` is empty when the bill has one section. `demand` has the peaks and power factor, if they count.
    """

    part: PricedPart | None
    title: str
    rows: list[Row]
    demand: list[Row]


def word_sections(bill: Bill, sign: int) -> list[Section]:
    """The bill's lines as rows, in a section for each part."""

    def rows(*places: int | None) -> list[Row]:
        return [_row(bill, line, sign) for line in bill.lines if line.part in places]

    if not bill.parts:
        return [Section(None, "", rows(None), [])] if bill.lines else []
    if len(bill.parts) == 1:
        return [Section(bill.parts[0], "", rows(0, None), _demand(bill.parts[0]))]
    sections = [Section(part, _title(part), rows(at), _demand(part)) for at, part in enumerate(bill.parts)]
    if shared := rows(None):
        sections.append(Section(None, gettext("For the whole period"), shared, []))
    return sections


def _title(part: PricedPart) -> str:
    title = (
        gettext("{period}: {plan}, {size}, {kwh}") if part.size_unit else gettext("{period}: {plan}, {kwh}")
    )
    return title.format(
        period=formats.period(part.start, part.end),
        plan=localised(part.plan_name),
        size=part.size_text,
        kwh=quantity(part.kwh, "kWh"),
    )


def _row(bill: Bill, line: Line, sign: int) -> Row:
    charge = CHARGES.get(line.kind)
    notes = [supply_note(line.concerns)] if line.concerns else []
    if charge:
        notes.append(charge.note(line, bill.parts[line.part or 0], bill))
    if line.part is not None:
        notes += [_factor_note(factor, bill.parts[line.part]) for factor in line.factors]
    return Row(
        kind=line.kind,
        label=localised(line.label),
        amount=sen(line.amount * sign),
        working=word_working(line),
        note=" ".join(filter(None, notes)).replace("。 ", "。"),
        clause=line.clause,
    )


def word_working(line: Line) -> str:
    """A line's arithmetic, such as 30 kWh × 20.93 yen."""
    return " × ".join([CHARGES.get(line.kind, Charge()).product(line), *map(_factor, line.factors)])


def _factor(factor: Factor) -> str:
    if factor.kind == "days":
        return gettext("{days}/{per} days").format(days=number(factor.value), per=factor.per)
    if factor.kind == "per_day":
        return ngettext("{days} day", "{days} days", int(factor.value)).format(days=number(factor.value))
    return percent(factor.value) if factor.kind in ("no_use", "reserve", "percent") else number(factor.value)


def supply_note(days: SupplyPeriod) -> str:
    return gettext("For electricity supplied {period}.").format(period=formats.period(days.start, days.end))


def _factor_note(factor: Factor, part: PricedPart) -> str:
    match factor.kind:
        case "power_factor":
            return _power_factor_note(factor.value, part.power_factor)
        case "no_use":
            return gettext("With no use, {share} is charged.").format(share=percent(factor.value))
        case "reserve":
            return gettext("Reserve supply pays {share}, used or not.").format(share=percent(factor.value))
        case "excess":
            return gettext("It costs {times} times the basic price.").format(times=number(factor.value))
        case "per_day":
            return gettext("It is charged by the day.")
        case "percent":
            return gettext("A share of the basic or minimum charge and the energy charge.")
        case "days":
            return ngettext(
                "Prorated for {days} day of {per}.", "Prorated for {days} days of {per}.", int(factor.value)
            ).format(days=number(factor.value), per=factor.per)


def _power_factor_note(multiplier: Decimal, power_factor: int | None) -> str:
    if multiplier < 1:
        sentence = gettext("A power factor of {power_factor} takes {change} off.")
    elif multiplier > 1:
        sentence = gettext("A power factor of {power_factor} adds {change}.")
    else:
        sentence = gettext("A power factor of {power_factor} changes nothing.")
    return sentence.format(power_factor=f"{power_factor}%", change=percent(abs(multiplier - 1)))


def _demand(part: PricedPart) -> list[Row]:
    rows = []
    if part.peak_kw is not None:
        rows.append(Row("peak", gettext("Peak demand in this period"), quantity(part.peak_kw, "kW")))
        if part.follows_demand:
            previous = part.previous_peak_kw
            shown = gettext("No record") if previous is None else quantity(previous, "kW")
            rows.append(Row("previous_peak", gettext("Peak of the previous 11 months"), shown))
            if part.agreed_floor_kw is not None:
                label = gettext("Agreed when equipment was removed")
                rows.append(Row("agreed_floor", label, quantity(part.agreed_floor_kw, "kW")))
            note = gettext(
                "The largest of these, rounded to a whole kW, and no less than the plan's minimum."
            )
        else:
            note = gettext("Set by agreement. A peak above it incurs an excess charge.")
        rows.append(Row("size", pgettext("bill", "Contract power"), quantity(part.size, "kW"), note=note))
    if part.power_factor is not None:
        rows.append(Row("power_factor", pgettext("bill", "Power factor"), f"{part.power_factor}%"))
    return rows
