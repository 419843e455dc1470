"""The fuel and island adjustments, from the import prices to the amount."""

from dataclasses import dataclass

from django.utils.translation import gettext, pgettext, pgettext_lazy

from billing.rating.results import Adjustment, Bill, FormulaWorking
from billing.statements.wording.lines import Row, word_working
from common.formats import long_month, number, sen, signed_sen, span, yen
from common.text import localised

_FUELS = {
    "crude": pgettext_lazy("import price", "Crude oil (per kl)"),
    "lng": pgettext_lazy("import price", "LNG (per t)"),
    "coal": pgettext_lazy("import price", "Coal (per t)"),
}


@dataclass(frozen=True)
class WordedAdjustment:
    """The working of a fuel or island adjustment.

    `kind` is that of the lines it explains. A published unit has no `window` and no `prices`.
    `plan` is set only where the bill's parts have different adjustments of this kind.
    """

    kind: str
    title: str
    plan: str
    window: str
    is_sample: bool
    prices: list[Row]
    steps: list[Row]


def word_adjustments(bill: Bill, sign: int) -> list[WordedAdjustment]:
    """The working of each distinct fuel and island adjustment on the bill."""
    titles = {"fuel": pgettext("bill", "Fuel adjustment"), "island": pgettext("bill", "Island adjustment")}
    worded = []
    for kind, title in titles.items():
        places: dict[Adjustment, list[int]] = {}
        for place, part in enumerate(bill.parts):
            if adjustment := part.fuel if kind == "fuel" else part.island:
                places.setdefault(adjustment, []).append(place)
        for adjustment, shared_by in places.items():
            formula = adjustment.formula
            worded.append(
                WordedAdjustment(
                    kind=kind,
                    title=title,
                    plan=localised(bill.parts[shared_by[0]].plan_name) if len(places) > 1 else "",
                    window=_window(formula) if formula else "",
                    is_sample=bool(formula and formula.is_sample),
                    prices=_prices(formula) if formula else [],
                    steps=[*_steps(adjustment), *_block(adjustment), *_amounts(bill, kind, shared_by, sign)],
                )
            )
    return worded


def _window(formula: FormulaWorking) -> str:
    return span(long_month(formula.window_start), long_month(formula.window_end))


def _prices(formula: FormulaWorking) -> list[Row]:
    return [
        Row(
            "price",
            str(_FUELS[each.fuel]),
            yen(each.product),
            f"{yen(each.price)} × {number(each.weight, 4)}",
        )
        for each in formula.prices
        if each.weight
    ]


def _steps(adjustment: Adjustment) -> list[Row]:
    label, unit = pgettext("adjustment", "Unit per kWh"), signed_sen(adjustment.unit)
    formula = adjustment.formula
    if formula is None:
        return [Row("unit", label, unit, note=gettext("The unit published for this bill month."))]
    rounding = gettext("{sum}, rounded to 100 yen").format(sum=yen(formula.exact_average))
    rows = [Row("average", pgettext("adjustment", "Average fuel price"), yen(formula.average), rounding)]
    if formula.capped:
        note = gettext("The average is above the cap, so the cap is used.")
        rows.append(Row("cap", pgettext("adjustment", "Cap"), yen(formula.applied), note=note))
    return [
        *rows,
        Row("base", pgettext("adjustment", "Base fuel price"), yen(formula.base)),
        Row(
            "unit",
            label,
            unit,
            f"({number(formula.applied)} - {number(formula.base)}) × {number(formula.rate, 3)} ÷ 1,000",
            gettext("Moves {rate} for each 1,000 yen from the base. {exact} is rounded to the sen.").format(
                rate=sen(formula.rate), exact=sen(formula.exact_unit)
            ),
        ),
    ]


def _block(adjustment: Adjustment) -> list[Row]:
    if adjustment.block is None:
        return []
    formula, working = adjustment.formula, ""
    if formula and formula.block_rate is not None:
        working = (
            f"({number(formula.applied)} - {number(formula.base)}) × {number(formula.block_rate, 3)} ÷ 1,000"
        )
    return [
        Row(
            "unit",
            pgettext("adjustment", "Unit for the minimum block"),
            signed_sen(adjustment.block),
            working,
        )
    ]


def _amounts(bill: Bill, kind: str, places: list[int], sign: int) -> list[Row]:
    label, of_block = pgettext("adjustment", "Amount"), pgettext("adjustment", "Amount for the minimum block")
    return [
        Row(
            "amount",
            label if line.unit else of_block,
            sen(line.amount * sign),
            word_working(line),
        )
        for line in bill.lines
        if line.kind == kind and line.part in places
    ]
