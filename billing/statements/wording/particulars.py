"""An invoice's particulars in words, for its statement and its page."""

from decimal import Decimal

from django.utils.translation import gettext, pgettext

from billing.invoicing.models import Invoice
from billing.invoicing.snapshot import Particulars, Wheeling
from common.formats import long_date, percent, quantity, sen, signed_sen, yen


def word_particulars(invoice: Invoice) -> list[tuple[str, str]]:
    """Labels and texts of those that are known. An invoice of an earlier release has none."""
    if not (known := invoice.header.particulars):
        return []
    outage = (pgettext("bill", "In a power cut"), f"{known.grid_company}\n{known.outage_phone}".strip())
    rows = [
        *([outage, *_of_supply(invoice, known)] if invoice.sign > 0 else []),
        (pgettext("bill", "Retail registration number"), known.retail_number),
    ]
    return [(label, text) for label, text in rows if text]


def _of_supply(invoice: Invoice, known: Particulars) -> list[tuple[str, str]]:
    fuel, kwh = known.next_fuel_unit, invoice.bill.kwh
    return [
        (pgettext("bill", "Meter read on"), long_date(known.read_on) if known.read_on else ""),
        (pgettext("bill", "Next reading"), long_date(known.next_reading) if known.next_reading else ""),
        (pgettext("bill", "Next month's fuel unit"), "" if fuel is None else f"{signed_sen(fuel)}/kWh"),
        (pgettext("bill", "Wheeling charge"), _wheeling(known.wheeling, kwh) if known.wheeling else ""),
        (pgettext("bill", "Late interest"), _interest(known) if invoice.total > 0 else ""),
    ]


def _wheeling(units: Wheeling, kwh: int) -> str:
    def part(unit: Decimal) -> str:
        working = f"{quantity(kwh, 'kWh')} × {sen(unit)}"
        return pgettext("wheeling", "{amount} ({working})").format(
            amount=yen(int(kwh * unit)), working=working
        )

    text = gettext(
        "{whole}, a guide to what the bill already includes. "
        "Of that, nuclear compensation is {compensation} and decommissioning {decommissioning}."
    )
    return text.format(
        whole=part(units.unit),
        compensation=part(units.compensation),
        decommissioning=part(units.decommissioning),
    )


def _interest(known: Particulars) -> str:
    if not known.interest_rate:
        return ""
    text = gettext("{rate} a year from the day after the due date, on the bill without tax and levy.")
    if known.grace_days:
        text += gettext(" None is charged if you pay within {days} days of the due date.")
    return text.format(rate=percent(known.interest_rate), days=known.grace_days)
