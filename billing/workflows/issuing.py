"""Issuing and cancelling: the one path by which an invoice comes to exist.

Callers hold `lock_contracts` from before they price. Invoice numbers are the last lock in the order of
`billing.contracts.locking`, and are taken as late as possible, since every other issuer waits for them.
"""

from collections.abc import Sequence
from dataclasses import fields
from datetime import date

from django.conf import settings
from django.db import transaction

from billing.contracts.forwarding import addressee
from billing.contracts.locking import lock_customers, lock_invoice_numbers
from billing.contracts.models import Customer
from billing.invoicing import snapshot
from billing.invoicing.due_dates import due_date
from billing.invoicing.models import Flag, Invoice, InvoiceCounter, Issuer, OneOffCharge
from billing.invoicing.pricing.drafts import InvoiceDraft
from billing.invoicing.snapshot import InvoiceHeader, IssuerDetails, Particulars
from billing.papers.particulars import particulars_of
from billing.receivables.debits.mandates import debited_accounts
from billing.receivables.ledger import Kind, entry
from billing.receivables.models import PointsEntry
from billing.receivables.points import payee_of, scheme_of, take_back_points
from billing.receivables.settlement import Covered, find_covered, post_invoices
from billing.statements.queueing import queue_statements, withdraw_statement
from common.db import insert_all
from common.errors import Refusal
from common.formats import last_digits


def current_issuer() -> IssuerDetails | None:
    """The issuer's details, or None, which makes samples, until they are set. Production refuses instead."""
    issuer = Issuer.objects.first()
    if issuer is not None:
        return IssuerDetails(**{field.name: getattr(issuer, field.name) for field in fields(IssuerDetails)})
    if settings.PRODUCTION:
        raise Refusal("Set the issuer's name and registration number before issuing invoices.")
    return None


@transaction.atomic
def issue(*, drafts: Sequence[InvoiceDraft], today: date, send: bool) -> list[Invoice]:
    """Number and store the drafts of one bill month, with their ledger entries, points and delivery.

    Without `send`, their statements wait until staff release them.
    """
    if not drafts:
        return []
    issuer = current_issuer()
    lock_customers({draft.contract.customer_id for draft in drafts})
    invoices = [_invoice(draft, today) for draft in drafts]

    # The header says how each will be paid, so that is worked out before anything is stored.
    accounts = debited_accounts([(draft.contract, draft.replaces) for draft in drafts])
    for invoice, draft, covered, account, particulars in zip(
        invoices, drafts, find_covered(invoices), accounts, particulars_of(drafts, today), strict=True
    ):
        invoice.heading_json = snapshot.write(
            _header(draft, issuer, account, covered, particulars, invoice.issued_on)
        )

    for invoice, number in zip(invoices, _take_numbers(drafts[0].bill.bill_month, len(drafts)), strict=True):
        invoice.number = number
    insert_all(invoices)

    for invoice, draft in zip(invoices, drafts, strict=True):
        if draft.one_offs:
            _claim_one_offs(draft.one_offs, invoice)
    insert_all(
        PointsEntry(invoice=invoice, points=invoice.points, **payee_of(draft.contract, scheme_of(draft.bill)))
        for invoice, draft in zip(invoices, drafts, strict=True)
        if draft.bill.yen_per_point
    )
    post_invoices(invoices=invoices, today=today)
    queue_statements(invoices=invoices, release=send)
    return invoices


@transaction.atomic
def cancel(*, invoice: Invoice, reason: str, today: date) -> Invoice:
    """Issue the numbered document that undoes an invoice. A replacement or `settle` must follow at once."""
    lock_customers([invoice.customer_id])
    # A wrong opening balance goes as of its own day, or open months would hold it beside the right one.
    day = invoice.issued_on if invoice.is_opening else today
    entry(invoice, Kind.CANCELLATION, -invoice.amount_due, day).save()
    invoice.status = Invoice.Status.CANCELLED
    invoice.save(update_fields=["status"])
    repeated = ("kind", "contract_id", "customer_id", "bill_month", "start", "end", *Invoice.SNAPSHOT)
    cancellation = Invoice.objects.create(
        # An opening balance is outside our numbering, and so is its cancellation.
        number=f"{invoice.number}-VOID" if invoice.is_opening else _take_numbers(invoice.bill_month, 1)[0],
        status=Invoice.Status.CANCELLATION,
        cancels=invoice,
        reason=reason,
        issued_on=today,
        due_on=today,
        **{name: getattr(invoice, name) for name in repeated},
        **{name: -getattr(invoice, name) for name in Invoice.FIGURES},
    )
    take_back_points(invoice=invoice, cancellation=cancellation)
    Flag.objects.filter(invoice=invoice).delete()
    withdraw_statement(invoice=invoice)
    return cancellation


def _claim_one_offs(one_offs: Sequence[OneOffCharge], invoice: Invoice) -> None:
    """Put these on the invoice, or refuse if one was deleted between drafting and locking the customer."""
    claimed = OneOffCharge.objects.filter(pk__in=[item.pk for item in one_offs]).update(invoice=invoice)
    if claimed < len(one_offs):
        raise Refusal(
            "A one-off charge of contract {code} changed while it was being billed. Try again.",
            code=invoice.contract.code,
        )


def _take_numbers(bill_month: date, count: int) -> list[str]:
    """Take the month's next numbers. The lock is held until the commit, so that they have no gaps."""
    lock_invoice_numbers()
    counter, _ = InvoiceCounter.objects.get_or_create(bill_month=bill_month)
    first = counter.last + 1
    counter.last += count
    counter.save(update_fields=["last"])
    return [f"{bill_month:%Y%m}-{serial:06}" for serial in range(first, first + count)]


def _invoice(draft: InvoiceDraft, today: date) -> Invoice:
    """An unsaved invoice for the draft, still without its number and header."""
    bill, request = draft.bill, draft.request
    return Invoice(
        kind=Invoice.Kind.PERIOD if request.parts else Invoice.Kind.ONE_OFFS,
        contract=draft.contract,
        customer_id=draft.contract.customer_id,
        bill_month=bill.bill_month,
        start=request.start,
        end=request.end,
        issued_on=today,
        due_on=_due_on(draft, today),
        kwh=bill.kwh,
        total=bill.total,
        tax=bill.tax,
        points=bill.points,
        amount_due=bill.amount_due,
        replaces=draft.replaces,
        reason=draft.reason,
        request_json=snapshot.write(request),
        bill_json=snapshot.write(bill),
    )


def _due_on(draft: InvoiceDraft, today: date) -> date:
    """The due date. A reissue for the same amount, as for a change of name, keeps the old one."""
    if draft.replaces and draft.replaces.amount_due == draft.bill.amount_due:
        return draft.replaces.due_on
    return due_date(closing_day=draft.request.end, issued_on=today)


def _header(
    draft: InvoiceDraft,
    issuer: IssuerDetails | None,
    debited_account: str,
    covered: Covered,
    particulars: Particulars,
    today: date,
) -> InvoiceHeader:
    contract, customer, conditions = draft.contract, addressee(draft.contract, today), draft.conditions
    earns_nanaco = draft.bill.yen_per_point and not scheme_of(draft.bill)
    return InvoiceHeader(
        issuer=issuer,
        customer_id=customer.code,
        name=customer.name,
        address=customer.address,
        is_company=customer.type == Customer.Type.COMPANY,
        contract_id=contract.code,
        supply_point=contract.supply_point.number,
        site_address=contract.site_address,
        usage_source=draft.usage_source,
        agreed_usage=draft.agreed_usage,
        is_final=bool(draft.request.parts) and contract.end == draft.request.end,
        prepaid=covered.prepaid,
        written_off=covered.written_off,
        nanaco_ending=last_digits("nanaco", contract.nanaco) if earns_nanaco else "",
        debit_account_ending=last_digits("account_number", debited_account),
        reserve=conditions.reserve,
        main_contract_id=contract.main_contract.code if contract.main_contract else "",
        certificate=conditions.certificate,
        certificate_origin=conditions.certificate_origin,
        particulars=particulars,
    )
