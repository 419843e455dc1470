"""What a bill states beside its sums: reading dates, next month's fuel unit, wheeling and the like."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

from django.conf import settings

from billing.invoicing.pricing.drafts import InvoiceDraft
from billing.invoicing.snapshot import Particulars, Wheeling
from billing.papers.models import OutageContact, RetailerTexts, WheelingUnit
from billing.rating.fuel import adjustment
from billing.receivables.interest import grace_days_at
from common.errors import MissingInput
from common.months import add_months
from tariffs.book import TariffBook


def particulars_of(drafts: Sequence[InvoiceDraft], today: date) -> Iterator[Particulars]:
    """The particulars of each of one bill month's drafts, in a fixed number of queries."""
    month, book = drafts[0].bill.bill_month, TariffBook()
    retail_number = RetailerTexts.objects.values_list("retail_number", flat=True).first() or ""
    contacts = {row.area: row for row in OutageContact.objects.all()}
    # Earliest first, so the one in force is the one that stays.
    wheeling = {
        (row.area, row.voltage): Wheeling(row.unit, row.compensation, row.decommissioning)
        for row in WheelingUnit.objects.filter(first_bill_month__lte=month).order_by("first_bill_month")
    }
    for draft in drafts:
        request, area = draft.request, draft.contract.supply_point.area
        version = (
            request.parts[-1].version if request.parts else book.versions(draft.conditions.plan_id)[-1].pk
        )
        terms, contact = book.terms(version), contacts.get(area)
        is_metered = bool(request.parts) and not terms.is_reserve
        # A late bill or a correction says nothing of a period that has closed too.
        ahead = draft.following if is_metered and draft.following and draft.following.end >= today else None
        is_read = is_metered and request.end == request.metering.end and draft.usage_source != "agreed"
        yield Particulars(
            retail_number=retail_number,
            read_on=request.end if is_read else None,
            next_reading=ahead.end if ahead else None,
            next_fuel_unit=_fuel_unit(book, ahead.plan_id, request.end, add_months(month, 1))
            if ahead
            else None,
            grid_company=contact.company if contact else "",
            outage_phone=contact.phone if contact else "",
            interest_rate=settings.LATE_INTEREST_RATE,
            grace_days=grace_days_at(terms.voltage),
            wheeling=wheeling.get((area, terms.voltage)) if is_metered else None,
        )


def _fuel_unit(book: TariffBook, plan_id: int, start: date, month: date) -> Decimal | None:
    """The fuel adjustment's unit for a period that starts on that day, if it is known yet."""
    try:
        version = book.version_on(plan_id, start)
        fuel = version.terms.fuel
        return adjustment(fuel, version.plan.code, month, book.indices(month)).unit if fuel else None
    except MissingInput:
        return None
