"""The API's invoices, with their payment status and PDFs."""

from datetime import date
from functools import partial
from typing import Any, Literal

from django.db.models import Q, QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.utils import timezone
from ninja import Path, Query, Router
from pydantic import BaseModel, Field

from billing.invoicing.models import Invoice
from billing.quotes.answers import invoice_answer
from billing.receivables.models import Receivable
from billing.receivables.status import (
    PaymentStatus,
    PaymentSummary,
    is_overdue,
    payment_summary,
    with_payment_status,
)
from common.months import format_month
from portal.api.access import ApiRequest, Bearer, visible_invoices
from portal.api.fields import Code, Month
from portal.api.models import Scope
from portal.api.paging import Page, Paging, filter_given, page_of
from portal.api.quotes import Itemised, Priced
from portal.web.responses import statement_response

router = Router(tags=["Invoices"], auth=Bearer(Scope.INVOICES))

InvoiceStatus = Literal["issued", "cancelled", "cancellation"]
PaymentState = Literal["unpaid", "overdue", "paid"]
_STATES: dict[PaymentStatus, PaymentState] = {
    PaymentStatus.OVERDUE: "overdue",
    PaymentStatus.PAID: "paid",
    PaymentStatus.NOTHING_DUE: "paid",
}
_UNPRICED: dict[str, Any] = {"fuel_unit": None, "levy": 0, "lines": []}
_PDF = {"application/pdf": {"schema": {"type": "string", "format": "binary"}}}


class InvoiceFilters(Paging):
    bill_month: Month | None = Field(None, description="As 2026-02.")
    contract_id: Code | None = None
    customer_id: Code | None = None
    status: InvoiceStatus | None = None
    payment: PaymentState | None = None


class Payment(BaseModel):
    state: PaymentState = Field(
        description="`overdue` after the due date, unless a debit awaits its result. Bad debt is `unpaid`."
    )
    outstanding: int = Field(description="Yen still to pay.", examples=[6968])
    settled_on: date | None = Field(examples=[None])


class InvoiceSummary(Priced):
    number: str = Field(examples=["202602-000001"])
    status: InvoiceStatus = Field(description="A cancellation repeats an invoice with its figures negated.")
    kind: Literal["period", "one_offs", "opening"] = Field(
        description="`one_offs` are charges after the final bill. An `opening` balance comes from another"
        " system, and has an amount and a due date, but no lines, PDF or real period."
    )
    reference: str = Field(description="The other system's number for an opening balance.", examples=[""])
    contract_id: str = Field(examples=["CT1"])
    customer_id: str = Field(examples=["CU1"])
    start: date
    end: date = Field(description="The closing reading day, which is not billed.")
    issued_on: date
    due_on: date
    amount_due: int = Field(description="The total, plus what is billed apart from it.", examples=[6968])
    payment: Payment | None = Field(description="Null unless the status is `issued`, or something is owed.")
    payment_status: PaymentStatus | None = Field(description="Finer than `payment.state`, as in the portal.")
    debit_on: date | None = Field(description="The day of the next debit, if known.", examples=[None])


class InvoiceDetail(InvoiceSummary, Itemised):
    cancels: str | None = Field(description="The number of the invoice cancelled.", examples=[None])
    replaces: str | None = Field(description="The number of the invoice corrected.", examples=[None])
    reason: str = Field(description="For the correction.", examples=[""])


class InvoicePage(Page):
    items: list[InvoiceSummary]


@router.get("/invoices", response=InvoicePage)
def list_invoices(request: ApiRequest, filters: Query[InvoiceFilters]) -> dict[str, Any]:
    """Invoices and cancellations, in the order of issue."""
    today = timezone.localdate()
    invoices = filter_given(
        _with_payment(request).defer("heading_json", "request_json", "bill_json"),
        bill_month=filters.bill_month,
        contract__code=filters.contract_id,
        customer__code=filters.customer_id,
        status=filters.status,
    )
    if filters.bill_month:
        invoices = invoices.exclude(kind=Invoice.Kind.OPENING)
    if filters.payment:
        invoices = invoices.filter(
            receivable__in=Receivable.objects.filter(_in_state(filters.payment, today))
        )
    return page_of(invoices, filters, partial(_summary, today=today))


@router.get("/invoices/{number}.pdf", openapi_extra={"responses": {200: {"content": _PDF}}})
def get_invoice_pdf(request: ApiRequest, number: Path[Code]) -> HttpResponse:
    """The statement, exactly as the customer gets it."""
    return statement_response(get_object_or_404(visible_invoices(request.auth), number=number))


@router.get("/invoices/{number}", response=InvoiceDetail, exclude_unset=True)
def get_invoice(request: ApiRequest, number: Path[Code]) -> dict[str, Any]:
    """An invoice with its lines as issued, and its payment as it stands now."""
    invoice = get_object_or_404(_with_payment(request), number=number)
    return {
        **(_UNPRICED if invoice.is_opening else invoice_answer(invoice)),
        **_summary(invoice, timezone.localdate()),
        "cancels": invoice.cancels.number if invoice.cancels else None,
        "replaces": invoice.replaces.number if invoice.replaces else None,
        "reason": invoice.reason,
    }


def _with_payment(request: ApiRequest) -> QuerySet[Invoice]:
    return with_payment_status(visible_invoices(request.auth)).select_related("customer")


def _summary(invoice: Invoice, today: date) -> dict[str, Any]:
    copied = (
        "number",
        "reference",
        "status",
        "kind",
        "start",
        "end",
        "issued_on",
        "due_on",
        *Invoice.FIGURES,
    )
    bill = payment_summary(invoice, today)
    return {name: getattr(invoice, name) for name in copied} | {
        "bill_month": format_month(invoice.bill_month),
        "contract_id": invoice.contract.code,
        "customer_id": invoice.customer.code,
        "payment": bill and _payment(bill),
        "payment_status": bill and bill.state,
        "debit_on": bill and bill.debit_on,
    }


def _payment(bill: PaymentSummary) -> Payment:
    state = _STATES.get(bill.state, "unpaid")
    return Payment(state=state, outstanding=bill.outstanding, settled_on=bill.settled_on)


def _in_state(state: PaymentState, today: date) -> Q:
    """The condition on `Receivable` that selects one payment state."""
    closed = Q(outstanding=0, invoice__status=Invoice.Status.ISSUED)
    return {
        "paid": closed & Q(written_off=0),
        "unpaid": (Q(outstanding__gt=0) & ~is_overdue(today)) | (closed & Q(written_off__gt=0)),
        "overdue": is_overdue(today),
    }[state]
