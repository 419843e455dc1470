"""The notes that some invoices need: what their time bands mean, and the particulars of a return."""

from django.utils.translation import gettext

from billing.invoicing.models import Invoice
from common.formats import long_date, period, yen
from common.text import localised
from tariffs.models import PlanVersion
from tariffs.wording import describe_terms


def word_time_bands(invoice: Invoice) -> list[tuple[str, str]]:
    """Each time band and season with its hours or days, from the plan versions that priced the invoice."""
    versions = PlanVersion.objects.filter(pk__in=[part.version for part in invoice.request.parts])
    rows = (
        (row.label, row.value)
        for version in versions
        for section in describe_terms(version.terms)
        for row in section.rows
        if row.key.startswith("band.") or row.key in ("summer", "holidays")
    )
    return list(dict.fromkeys(rows))


def word_return(invoice: Invoice) -> list[tuple[str, str]]:
    """What a qualified return invoice (適格返還請求書) must state, beside its issuer.

    That is the day, each credit with the supply that it concerns, and the amount and tax by rate.
    The list is empty unless the invoice's taxed total is negative, and for a cancellation.
    """
    bill = invoice.bill
    if invoice.sign < 0 or bill.total >= 0:
        return []
    rows = [(gettext("Date of the return"), long_date(invoice.issued_on))]
    for line in bill.lines:
        if line.kind == "one_off" and line.amount < 0:
            days = line.concerns or invoice
            text = gettext("{amount}, for electricity supplied {period}")
            rows.append(
                (
                    localised(line.label),
                    text.format(amount=yen(line.amount), period=period(days.start, days.end)),
                )
            )
    amounts = gettext("{total}, of which consumption tax {tax}").format(
        total=yen(bill.total), tax=yen(bill.tax)
    )
    if any(line.amount > 0 for line in bill.lines):
        amounts += gettext(" (after setting off the charges on this document)")
    label = gettext("Returned, taxed at {rate} (tax included)").format(rate=f"{bill.tax_percent}%")
    return [*rows, (label, amounts)]
