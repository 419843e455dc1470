"""Who gets a slip, and recording the slips that are about to be printed."""

import secrets
from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from typing import Any

from django.db import transaction

from billing.contracts.locking import lock_customers
from billing.invoicing.models import Invoice, Issuer
from billing.receivables.models import CollectionAgent, Receivable, Slip
from billing.receivables.models.slips import FEWEST_DAYS_TO_PAY
from billing.receivables.slips import barcodes
from billing.receivables.status import PaymentStatus, payment_summary, with_payment_status
from common.db import filter_in_batches, insert_all
from common.values import parse_digits
from tariffs.samples import is_demo_database

# A receipt for this many yen or more, without the tax that it states, bears a revenue stamp (収入印紙).
STAMP_FROM = 50_000

AGENT_PARSERS: dict[str, Callable[[str], str]] = {
    "company_code": partial(parse_digits, length=6),
    "client_code": partial(parse_digits, length=5),
}


@dataclass(frozen=True)
class SlipForm:
    """What `statements/slip.html` prints as `form`. With no `slip`, the amount is more than shops take."""

    receivable: Receivable
    slip: Slip | None
    agent: CollectionAgent
    issuer: Issuer | None
    is_sample: bool

    largest_amount = barcodes.LARGEST_AMOUNT

    @property
    def bars(self) -> list[barcodes.Bar]:
        return barcodes.bars(self.slip.barcode) if self.slip else []

    @property
    def captions(self) -> tuple[str, ...]:
        return barcodes.captions(self.slip.barcode) if self.slip else ()


@transaction.atomic
def slips_for(*, invoice_ids: Collection[int], today: date) -> dict[int, SlipForm]:
    """The slips to print for what is open on these invoices, by invoice id. New ones are recorded.

    It leaves out invoices that are paid, reported as paid or to be debited.
    Asking again gives the same slips, until the amount changes or the last day comes near.
    """
    agent = CollectionAgent.objects.first()
    if agent is None:
        return {}
    owed = _payable_at_shops(invoice_ids, today)
    issued = filter_in_batches(Slip.objects.order_by("pk"), "invoice", [each.pk for each in owed])
    latest = {slip.invoice_id: slip for slip in issued}
    slips = {
        each.pk: _slip(each, latest.get(each.pk), agent, today)
        for each in owed
        if each.outstanding <= barcodes.LARGEST_AMOUNT
    }
    insert_all(slip for slip in slips.values() if slip.pk is None)
    issuer = Issuer.objects.first()
    is_sample = issuer is None or is_demo_database()
    return {each.pk: SlipForm(each, slips.get(each.pk), agent, issuer, is_sample) for each in owed}


def _payable_at_shops(invoice_ids: Collection[int], today: date) -> list[Receivable]:
    """The receivables that get a slip, read once their customers are locked."""
    unpaid = Receivable.objects.unpaid()
    customers = unpaid.values_list("invoice__customer", flat=True)
    lock_customers(set(filter_in_batches(customers, "pk", invoice_ids)))
    rows = with_payment_status(unpaid.select_related("invoice__customer")).defer(*Invoice.JOINED_SNAPSHOT)
    return [
        each
        for each in filter_in_batches(rows, "pk", invoice_ids)
        if (summary := payment_summary(each, today))
        and not summary.collection.is_coming
        and summary.state != PaymentStatus.PAID_AT_SHOP
    ]


def _slip(receivable: Receivable, last: Slip | None, agent: CollectionAgent, today: date) -> Slip:
    """The invoice's last slip if it still serves, or else a new one that is not yet saved."""
    invoice, amount = receivable.invoice, receivable.outstanding
    codes = f"91{agent.company_code}{agent.client_code}"
    if last and last.barcode[barcodes.CODES] != codes:
        last = None
    if last and last.amount == amount and last.pay_by >= today + timedelta(FEWEST_DAYS_TO_PAY):
        return last
    if last and last.reissue < barcodes.MOST_REISSUES:
        number, reissue = last.number, last.reissue + 1
    else:
        # The random digits keep it apart from a former system's slips, and from those lost in a restore.
        number, reissue = f"{invoice.pk:09}{secrets.randbelow(10**7):07}", 0
    # What is left of a bill holds its share of the tax.
    tax = max(invoice.tax, 0) * amount // max(invoice.amount_due, invoice.total, amount)
    pay_by = max(receivable.due_on, today) + timedelta(agent.days_to_pay)
    needs_stamp = amount - tax >= STAMP_FROM
    coded: dict[str, Any] = {
        "number": number,
        "reissue": reissue,
        "pay_by": pay_by,
        "needs_stamp": needs_stamp,
        "amount": amount,
    }
    return Slip(
        invoice=invoice, issued_on=today, tax=tax, barcode=barcodes.compose(codes=codes, **coded), **coded
    )
