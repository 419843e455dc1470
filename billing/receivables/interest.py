"""Late interest, which reaches the customer as a one-off charge outside tax on their next invoice."""

from datetime import date

from django.conf import settings
from django.db.models import Sum

from billing.invoicing.models import Invoice, OneOffCharge
from tariffs.models import PlanVersion

DAYS_A_YEAR = 365


def late_interest(*, base: int, days_late: int, low_voltage: bool) -> int:
    if days_late <= (settings.LATE_INTEREST_GRACE_DAYS if low_voltage else 0):
        return 0
    return int(base * settings.LATE_INTEREST_RATE * days_late // DAYS_A_YEAR)


def charge_late_interest(*, invoice: Invoice, paid_on: date) -> None:
    """Charge what is owed for paying the invoice in full on that day."""
    if paid_on > invoice.due_on:
        _settle_at(invoice, days_late=(paid_on - invoice.due_on).days, priced_as=invoice)


def waive_late_interest(*, invoice: Invoice) -> None:
    """Take back the interest on an invoice, and on any that it replaced."""
    for each in invoice.with_those_replaced():
        _settle_at(each, days_late=0, priced_as=each)


def lower_late_interest(*, replacement: Invoice) -> None:
    """After a correction, interest is never more than the corrected invoice would have borne."""
    for replaced in replacement.with_those_replaced()[1:]:
        latest = replaced.late_interest.last()
        if latest and replacement.bill.net < replaced.bill.net:
            _settle_at(replaced, days_late=latest.days_late or 0, priced_as=replacement)


def _settle_at(invoice: Invoice, *, days_late: int, priced_as: Invoice) -> None:
    """Make the invoice's interest sum to what those days cost. What is billed is offset, not changed."""
    if invoice.kind == Invoice.Kind.ONE_OFFS:
        return
    terms = PlanVersion.objects.get(pk=priced_as.request.parts[-1].version).terms
    base = priced_as.bill.net
    owed = late_interest(base=base, days_late=days_late, low_voltage=terms.voltage == "low")
    invoice.late_interest.filter(invoice=None).delete()
    billed = invoice.late_interest.aggregate(total=Sum("amount", default=0))["total"]
    if owed == billed:
        return
    percent = f"{(settings.LATE_INTEREST_RATE * 100).normalize():f}"
    label = f"延滞利息（請求書{invoice.number}：{base:,}円×年{percent}%×{days_late}日÷{DAYS_A_YEAR}）"
    label_en = (
        f"Late interest on {invoice.number}: {base:,} yen × {percent}% × {days_late} ÷ {DAYS_A_YEAR} days"
    )
    if billed:
        label = f"延滞利息の訂正（請求書{invoice.number}：{billed:,}円から{owed:,}円へ）"
        label_en = f"Late interest on {invoice.number}, corrected from {billed:,} to {owed:,} yen"
    OneOffCharge.objects.create(
        contract_id=invoice.contract_id,
        label=label,
        label_en=label_en,
        amount=owed - billed,
        taxable=False,
        interest_on=invoice,
        days_late=days_late,
    )
