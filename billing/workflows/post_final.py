"""One-offs, such as late interest, that follow a contract's final bill and so are billed alone."""

from datetime import date

from django.db import transaction
from django.db.models import Exists, F, OuterRef, Q, QuerySet

from billing.contracts.locking import lock_contracts
from billing.contracts.models import Contract
from billing.invoicing.models import Hold, Invoice, OneOffCharge, VoidedPeriod
from billing.invoicing.pricing.drafts import InvoiceDraft
from billing.rating.engine import rate
from billing.rating.inputs import MeteringPeriod, Request
from billing.statements.tasks import deliver_on_commit
from billing.workflows.issuing import issue
from common.errors import Refusal
from common.months import month_of
from tariffs.book import TariffBook
from tariffs.index_values import Indices


def contracts_with_post_final_charges(*, ended_before: date = date.max) -> QuerySet[Contract]:
    """Contracts with unbilled one-offs, a final bill of a month before `ended_before`, and no hold."""
    final_bill = _final_bills().filter(contract=OuterRef("pk"), bill_month__lt=ended_before)
    return Contract.objects.filter(
        Exists(final_bill),
        ~Exists(Hold.objects.filter(contract=OuterRef("pk"))),
        pk__in=OneOffCharge.objects.filter(invoice=None).values("contract"),
    )


def post_final_charges_due(*, today: date, bill_month: date | None) -> QuerySet[Contract]:
    """The contracts whose charges a run bills. Once its month begins, it takes those that ended earlier."""
    if bill_month and bill_month > today:
        return Contract.objects.none()
    return contracts_with_post_final_charges(ended_before=bill_month or date.max)


def bill_post_final_charges(
    *, today: date, bill_month: date | None = None, send: bool = True
) -> list[Invoice]:
    """Issue an invoice of one-offs to each contract that is due, numbered in `bill_month` or this month."""
    month = bill_month or month_of(today)
    ids = list(
        post_final_charges_due(today=today, bill_month=bill_month).order_by("pk").values_list("pk", flat=True)
    )
    return [invoice for contract_id in ids for invoice in _bill(contract_id, month, today, send)]


@transaction.atomic
def bill_all_at_once(*, today: date) -> list[Invoice]:
    """Issue every contract's post-final charges in one transaction, and mail them once it commits."""
    # All are locked first: a transaction that holds the invoice numbers must not wait for a contract.
    lock_contracts(list(contracts_with_post_final_charges().values_list("pk", flat=True)))
    invoices = bill_post_final_charges(today=today)
    if not invoices:
        raise Refusal("No ended contract has charges waiting.")
    deliver_on_commit()
    return invoices


def _final_bills() -> QuerySet[Invoice]:
    """Invoices that reach their contract's end. A voided one counts, as no run replaces it."""
    end = F("contract__end")
    voided = Q(pk__in=VoidedPeriod.objects.values("invoice"), start__lt=end, end__gte=end)
    invoices = Invoice.objects.for_lists().filter(kind=Invoice.Kind.PERIOD)
    return invoices.filter(Q(status=Invoice.Status.ISSUED, end=end) | voided)


@transaction.atomic
def _bill(contract_id: int, month: date, today: date, send: bool) -> list[Invoice]:
    (contract,) = lock_contracts([contract_id])
    book = TariffBook()
    one_offs = list(contract.one_offs.filter(invoice=None))
    if not (one_offs and contracts_with_post_final_charges().filter(pk=contract_id).exists()):
        return []
    final = _final_bills().filter(contract=contract).latest("pk")
    month = max(month, final.bill_month)
    request = Request(
        bill_month=month,
        metering=MeteringPeriod(final.start, min(final.end, contract.end or date.max), final.start),
        parts=(),
        indices=Indices(tax_percent=book.indices(month).tax_percent),
        one_offs=tuple(item.as_input() for item in one_offs),
    )
    conditions = contract.conditions.latest("effective_from")
    draft = InvoiceDraft(contract, conditions, one_offs, "none", request, rate(request, book.terms))
    return issue(drafts=[draft], today=today, send=send)
