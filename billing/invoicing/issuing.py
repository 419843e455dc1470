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
from billing.receivables.models import PointsEntry
from billing.statements.queueing import queue_statements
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
    """Number and store the drafts of one bill month, with their points and their place in the outbox."""
    if not drafts:
        return []
    issuer = current_issuer()
    invoices = [_invoice(draft, issuer, today) for draft in drafts]
    for invoice, number in zip(invoices, _take_numbers(drafts[0].bill.bill_month, len(drafts)), strict=True):
        invoice.number = number
    Invoice.objects.bulk_create(invoices)
    for invoice, draft in zip(invoices, drafts, strict=True):
        if draft.one_offs:
            OneOffCharge.objects.filter(pk__in=[item.pk for item in draft.one_offs]).update(invoice=invoice)
    PointsEntry.objects.bulk_create(
        PointsEntry(invoice=invoice, nanaco=draft.contract.nanaco, points=invoice.points)
        for invoice, draft in zip(invoices, drafts, strict=True)
        if draft.bill.yen_per_point
    )
    queue_statements(invoices=invoices, release=send)
    return invoices


def _take_numbers(bill_month: date, count: int) -> list[str]:
    counter, _ = InvoiceCounter.objects.select_for_update().get_or_create(bill_month=bill_month)
    first = counter.last + 1
    counter.last += count
    counter.save(update_fields=["last"])
    return [f"{bill_month:%Y%m}-{serial:06}" for serial in range(first, first + count)]


def _invoice(draft: Draft, issuer: IssuerDetails | None, today: date) -> Invoice:
    bill, request = draft.bill, draft.request
    return Invoice(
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
        heading_json=frozen.HEADING.dump_json(_heading(draft, issuer), exclude_defaults=True).decode(),
        request_json=frozen.REQUEST.dump_json(request, exclude_defaults=True).decode(),
        bill_json=frozen.BILL.dump_json(bill, exclude_defaults=True).decode(),
    )


def _heading(draft: Draft, issuer: IssuerDetails | None) -> Heading:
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
        is_final=contract.end == draft.request.end,
        nanaco_ending=contract.nanaco[-4:] if draft.bill.yen_per_point else "",
        debit_account_ending=contract.account_number[-3:],
        reserve=conditions.reserve,
        main_contract_id=contract.main_contract.code if contract.main_contract else "",
        certificate=conditions.certificate,
        certificate_origin=conditions.certificate_origin,
    )
