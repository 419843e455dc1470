"""From the sum of the lines to the amount due, and from there to the points."""

from dataclasses import replace

from django.utils.translation import gettext, pgettext

from billing.rating.inputs import OneOff
from billing.rating.results import Bill, Levy, PointsBasis
from billing.statements.wording.lines import Row, supply_note
from common.formats import number, percent, quantity, sen, yen
from common.text import localised


def word_totals(bill: Bill, sign: int) -> list[Row]:
    """The rows from the subtotal, through levy and tax, to the amount billed."""
    rate, levy = bill.tax_percent, bill.levy
    rows = [
        Row(
            "charge",
            pgettext("bill", "Electricity charge (subtotal)"),
            yen(bill.charge * sign),
            gettext("The lines above come to {sum}").format(sum=sen(bill.subtotal * sign)),
            _rounding(bill),
        ),
        *_levy(levy, sign),
        Row(
            "total",
            gettext("Total, taxed at {rate} (tax included)").format(rate=f"{rate}%"),
            yen(bill.total * sign),
            f"{yen(bill.charge)} + {yen(levy.amount)}",
        ),
        Row(
            "tax",
            gettext("Of which consumption tax ({rate})").format(rate=f"{rate}%"),
            yen(bill.tax * sign),
            f"{yen(bill.total)} × {rate}/{100 + rate}",
            gettext("Fractions of a yen are dropped."),
        ),
    ]
    if not bill.parts:
        # One-offs alone have no electricity charge or levy, and may have nothing taxed at all.
        total, tax = rows[-2:]
        rows = [replace(total, kind="taxed", working=""), tax] if bill.lines else []
    if bill.apart:
        rows += [_apart(item, sign) for item in bill.apart]
        rows.append(Row("amount_due", pgettext("bill", "Amount billed"), yen(bill.amount_due * sign)))
    return rows


def _apart(item: OneOff, sign: int) -> Row:
    note = gettext("Outside consumption tax.")
    if item.concerns:
        note = f"{note} {supply_note(item.concerns)}".replace("。 ", "。")
    return Row("apart", localised(item.label), yen(item.amount * sign), note=note)


def _rounding(bill: Bill) -> str:
    if bill.charge < 0:
        return gettext("The charge in whole yen, and never less than 0 yen, less the credit.")
    if bill.subtotal < 0:
        return gettext("Never less than 0 yen.")
    if bill.charge > bill.subtotal:
        return gettext("Rounded to the yen.")
    return gettext("Fractions of a yen are dropped.")


def _levy(levy: Levy, sign: int) -> list[Row]:
    working = " + ".join(f"{quantity(kwh, 'kWh')} × {sen(levy.unit)}" for kwh in levy.portions)
    if len(levy.portions) > 1:
        note = gettext("Fractions of a yen are dropped in each part.")
    else:
        note = gettext("Fractions of a yen are dropped.")
    rows = [Row("levy", pgettext("bill", "Renewable energy levy"), yen(levy.gross * sign), working, note)]
    if relief := levy.relief:
        shares = [relief.ratio] if relief.share == 1 else [relief.ratio, relief.share]
        rows.append(
            Row(
                "relief",
                pgettext("bill", "Levy relief"),
                yen(-levy.relieved * sign),
                " × ".join([yen(levy.gross), *map(percent, shares)]),
                gettext("For a certified site. The levy after relief is {levy}.").format(
                    levy=yen(levy.amount)
                ),
            )
        )
    return rows


def word_points(bill: Bill, sign: int) -> list[Row]:
    """The rows from the total to the points earned, or none on a plan without points."""
    if bill.yen_per_point is None:
        return []
    if bill.charge < 0:
        note = gettext("The credit is more than the charge, so no points are earned or taken.")
        none = gettext("{count} pt").format(count=0)
        return [Row("points", pgettext("points working", "Points"), none, note=note)]
    basis = bill.points_basis or PointsBasis(None, "net", bill.net, 1)
    rows = [Row("total", pgettext("points working", "Total with tax"), yen(bill.total))]
    if basis.base == "net":
        label = pgettext("points working", "Tax, except the levy's")
        rows.append(
            Row("tax", label, yen(bill.levy.tax - bill.tax), f"{yen(bill.tax)} - {yen(bill.levy.tax)}")
        )
    if basis.base != "total":
        rows.append(Row("levy", pgettext("points working", "Renewable energy levy"), yen(-bill.levy.amount)))
        rows.append(Row("net", pgettext("points working", "Amount that earns points"), yen(basis.amount)))
    working, note = (
        f"{yen(basis.amount)} ÷ {yen(bill.yen_per_point)}",
        gettext("One point for each full {step}."),
    )
    if basis.points_per_step != 1:
        working += f" → {number(basis.amount // bill.yen_per_point)} × {number(basis.points_per_step)}"
        note = gettext("{points} points for each full {step}.")
    earned = gettext("{count} pt").format(count=number(bill.points * sign))
    note = note.format(points=number(basis.points_per_step), step=yen(bill.yen_per_point))
    return [*rows, Row("points", pgettext("points working", "Points"), earned, working, note)]


def points_name(bill: Bill) -> str:
    """What the bill's points are called."""
    scheme = bill.points_basis and bill.points_basis.scheme
    return localised(scheme) if scheme else gettext("nanaco points")
