"""The one path by which an invoice comes to exist."""

from collections.abc import Sequence
from dataclasses import fields
from datetime import date

from django.conf import settings
from django.db import transaction

from billing.contracts.models import Customer
from billing.invoicing import frozen
from billing.invoicing.drafts import Draft
from billing.invoicing.due_dates import due_date
from billing.invoicing.heading import Heading, IssuerDetails
from billing.invoicing.models import Invoice, InvoiceCounter, Issuer, OneOffCharge
from billing.receivables.ledger import claim_credit, post_cancellation, post_invoices
from billing.receivables.models import PointsEntry
from billing.receivables.points import take_back_points
from billing.receivables.tasks import grant_after_commit
from billing.statements.queueing import queue_statements
from common.bulk import insert_all
from common.errors import Refusal


def current_issuer() -> IssuerDetails | None:
    """None, which makes samples, until staff have set one. Production refuses to go on without."""
    issuer = Issuer.objects.first()
    if issuer is not None:
        return IssuerDetails(**{field.name: getattr(issuer, field.name) for field in fields(IssuerDetails)})
    if settings.PRODUCTION:
        raise Refusal("Set the issuer's name and registration number before issuing invoices.")
    return None


@transaction.atomic
def issue(*, drafts: Sequence[Draft], today: date, send: bool) -> list[Invoice]:
    """Number and store the drafts of one bill month, with their ledger entries, points and delivery."""
    if not drafts:
        return []
    issuer = current_issuer()
    covered = claim_credit(amounts=[(draft.contract.customer_id, draft.bill.amount_due) for draft in drafts])
    invoices = [
        _invoice(draft, issuer, today, prepaid) for draft, prepaid in zip(drafts, covered, strict=True)
    ]
    for invoice, number in zip(invoices, _take_numbers(drafts[0].bill.bill_month, len(drafts)), strict=True):
        invoice.number = number
    insert_all(invoices)
    for invoice, draft in zip(invoices, drafts, strict=True):
        if draft.one_offs:
            _claim_one_offs(draft.one_offs, invoice)
    insert_all(
        PointsEntry(invoice=invoice, nanaco=draft.contract.nanaco, points=invoice.points)
        for invoice, draft in zip(invoices, drafts, strict=True)
        if draft.bill.yen_per_point
    )
    post_invoices(invoices=invoices, covered=covered)
    grant_after_commit(
        invoice for invoice, prepaid in zip(invoices, covered, strict=True) if prepaid >= invoice.amount_due
    )
    queue_statements(invoices=invoices, release=send)
    return invoices


@transaction.atomic
def cancel(*, invoice: Invoice, reason: str, today: date) -> Invoice:
    """Issue the numbered document that undoes an invoice. Its replacement must follow in this transaction."""
    post_cancellation(invoice=invoice, today=today)
    invoice.status = Invoice.Status.CANCELLED
    invoice.save(update_fields=["status"])
    repeated = (
        "contract_id",
        "customer_id",
        "bill_month",
        "start",
        "end",
        "heading_json",
        "request_json",
        "bill_json",
    )
    cancellation = Invoice.objects.create(
        number=_take_numbers(invoice.bill_month, 1)[0],
        status=Invoice.Status.CANCELLATION,
        cancels=invoice,
        reason=reason,
        issued_on=today,
        due_on=today,
        **{name: getattr(invoice, name) for name in repeated},
        **{name: -getattr(invoice, name) for name in Invoice.FIGURES},
    )
    take_back_points(invoice=invoice, cancellation=cancellation)
    return cancellation


def _claim_one_offs(one_offs: Sequence[OneOffCharge], invoice: Invoice) -> None:
    """Late interest changes under its customer's lock, which a run does not hold while it prices."""
    if OneOffCharge.objects.filter(pk__in=[item.pk for item in one_offs]).update(invoice=invoice) < len(
        one_offs
    ):
        raise Refusal(
            "A one-off charge of contract {code} changed while it was being billed. Try again.",
            code=invoice.contract.code,
        )


def _take_numbers(bill_month: date, count: int) -> list[str]:
    counter, _ = InvoiceCounter.objects.select_for_update().get_or_create(bill_month=bill_month)
    first = counter.last + 1
    counter.last += count
    counter.save(update_fields=["last"])
    return [f"{bill_month:%Y%m}-{serial:06}" for serial in range(first, first + count)]


def _invoice(draft: Draft, issuer: IssuerDetails | None, today: date, prepaid: int) -> Invoice:
    bill, request = draft.bill, draft.request
    return Invoice(
        kind=Invoice.Kind.PERIOD if request.parts else Invoice.Kind.ONE_OFFS,
        contract=draft.contract,
        customer_id=draft.contract.customer_id,
        bill_month=bill.bill_month,
        start=request.start,
        end=request.end,
        issued_on=today,
        due_on=due_date(closing_day=request.end, issued_on=today),
        kwh=bill.kwh,
        total=bill.total,
        tax=bill.tax,
        points=bill.points,
        amount_due=bill.amount_due,
        replaces=draft.replaces,
        reason=draft.reason,
        heading_json=frozen.HEADING.dump_json(
            _heading(draft, issuer, prepaid), exclude_defaults=True
        ).decode(),
        request_json=frozen.REQUEST.dump_json(request, exclude_defaults=True).decode(),
        bill_json=frozen.BILL.dump_json(bill, exclude_defaults=True).decode(),
    )


def _heading(draft: Draft, issuer: IssuerDetails | None, prepaid: int) -> Heading:
    contract, customer, conditions = draft.contract, draft.contract.customer, draft.conditions
    return Heading(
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
        prepaid=prepaid,
        nanaco_ending=contract.nanaco[-4:] if draft.bill.yen_per_point else "",
        debit_account_ending=contract.account_number[-3:],
        reserve=conditions.reserve,
        main_contract_id=contract.main_contract.code if contract.main_contract else "",
        certificate=conditions.certificate,
        certificate_origin=conditions.certificate_origin,
    )
