"""The tables and alerts of a customer's page. Each shows the latest few rows, to staff who may see them."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from typing import Any

from django.db.models import Case, Q, When
from django.http import HttpRequest
from django.utils import timezone
from django.utils.html import format_html, format_html_join
from django.utils.translation import gettext, pgettext
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from billing.contracts.banks.names import name_of_bank
from billing.contracts.history_wording import change_lines
from billing.contracts.models import Contract, ContractEvent, Customer
from billing.invoicing.models import Hold, Invoice
from billing.notices.models import CustomerRequest
from billing.receivables.debits.mandates import suspensions
from billing.receivables.models import Debit, LedgerEntry, Receivable
from billing.receivables.status import payment_summary, with_payment_status
from billing.statements.models import Mail
from common.formats import long_date, quantity, span, supply_point, yen
from portal.staff.core.base import may_view
from portal.staff.core.components import (
    Alert,
    Panel,
    Table,
    admin_url,
    anchor,
    badge,
    field_label,
    link,
    month_text,
)
from portal.staff.invoices.panels import mail_badge
from portal.staff.receivables.actions import STATUS_BADGES, RecordPayment
from portal.staff.receivables.mandates import suspension_alert

BILLS_SHOWN = 8
ROWS_SHOWN = 5
_UNITS = {"amperes": "A", "kva": "kVA", "kw": "kW"}
# The bills have a table of their own, and each pair of transfers cancels out.
_NOT_PAYMENTS = (LedgerEntry.Kind.INVOICE, LedgerEntry.Kind.CANCELLATION, LedgerEntry.Kind.TRANSFER)


def customer_panels(request: HttpRequest, customer: Customer) -> list[Panel]:
    """The alerts and tables of the main column."""
    parts = {
        Hold: _holds,
        Invoice: _bills,
        Contract: _contracts,
        LedgerEntry: _payments,
        Debit: _debits,
        Mail: _mail,
        CustomerRequest: _requests,
    }
    return [
        panel
        for model, part in parts.items()
        if may_view(request, model)
        for panel in part(request, customer)
    ]


def history(request: HttpRequest, customer: Customer) -> Iterator[Panel]:
    if not may_view(request, Contract):
        return
    # A change of the customer's details is in every contract's history, so only the first one's is taken.
    once = ~Q(kind=ContractEvent.Kind.CUSTOMER) | Q(contract__in=customer.contracts.order_by("pk")[:1])
    events = ContractEvent.objects.filter(once, contract__customer=customer).select_related("contract")
    rows = [
        [
            _cell(
                link(event.contract, event.get_kind_display()),
                f"{_day(event.recorded_at)} {event.recorded_by}",
                *([] if event.kind == ContractEvent.Kind.MOVE_IN else change_lines(event)),
                event.reason,
            )
        ]
        for event in events.order_by("-pk")[:ROWS_SHOWN]
    ]
    yield from _table(_("Latest changes"), [_("What changed")], rows)


def _holds(request: HttpRequest, customer: Customer) -> Iterator[Panel]:
    holds = Hold.objects.filter(contract__customer=customer).select_related("contract").order_by("bill_month")
    causes = [
        format_html("{}: {}", link(hold, f"{hold.contract} {month_text(hold.bill_month)}"), hold.message)
        for hold in holds[:ROWS_SHOWN]
    ]
    if causes:
        yield Alert(_("These bills are on hold."), "warning", causes)


def _bills(request: HttpRequest, customer: Customer) -> Iterator[Panel]:
    """The open invoices, however old, and then the latest."""
    order = (Case(When(receivable__outstanding__gt=0, then=0), default=1), "-bill_month", "-pk")
    shown = customer.invoices.exclude(status=Invoice.Status.CANCELLATION).order_by(*order)[:BILLS_SHOWN]
    invoices = with_payment_status(Invoice.objects.for_lists().filter(pk__in=shown)).order_by(*order)
    rows = [_bill_row(request, invoice) for invoice in invoices]
    headings = [_("bill month"), _("Amount billed"), _("status"), _("Actions")]
    more = admin_url(Invoice, "changelist", customer=customer.pk)
    yield from _table(_("Recent invoices"), headings, rows, more=more, figures=[1])


def _bill_row(request: HttpRequest, invoice: Invoice) -> list[str]:
    state, actions = _cell(badge(invoice.get_status_display(), "info")), []
    if not invoice.is_opening:
        actions.append(anchor(admin_url(Invoice, "pdf", invoice.pk), "PDF"))
    if may_view(request, Receivable) and (payment := payment_summary(invoice, timezone.localdate())):
        details = [long_date(payment.settled_on)] if payment.settled_on else []
        if payment.outstanding:
            details.append(gettext("Due {day}").format(day=long_date(invoice.receivable.due_on)))
            if payment.outstanding != invoice.amount_due:
                details.append(gettext("{amount} left").format(amount=yen(payment.outstanding)))
            if request.user.has_perm(RecordPayment.permission):
                url = admin_url(Receivable, RecordPayment.slug, invoice.pk)
                actions.append(anchor(url, pgettext("short action", "Payment")))
        label = badge(*STATUS_BADGES[payment.state])
        state = _cell(
            format_html('<a href="{}">{}</a>', admin_url(Receivable, "change", invoice.pk), label), *details
        )
    title = invoice.get_kind_display() if invoice.is_opening else month_text(invoice.bill_month)
    usage = quantity(invoice.kwh, "kWh") if invoice.kind == Invoice.Kind.PERIOD else ""
    return [
        _cell(link(invoice, title), str(invoice), invoice.contract.code),
        _cell(yen(invoice.amount_due), usage),
        state,
        format_html_join("\n", "{}", zip(actions)),
    ]


def _contracts(request: HttpRequest, customer: Customer) -> Iterator[Panel]:
    today = timezone.localdate()
    contracts = customer.contracts.select_related("supply_point").prefetch_related("conditions__plan")
    running_first = contracts.order_by(Case(When(end__lte=today, then=1), default=0), "-start", "code")
    rows = [_contract_row(contract, today) for contract in running_first[:ROWS_SHOWN]]
    more = admin_url(Contract, "changelist", customer=customer.pk)
    yield from _table(_("contracts"), [_("contract"), _("plan")], rows, more=more)


def _contract_row(contract: Contract, today: date) -> list[str]:
    title = format_html("{} {}", link(contract), _supply_badge(contract, today))
    supplied = span(long_date(contract.start), long_date(contract.end) if contract.end else "")
    return [
        _cell(title, contract.site_address, supply_point(contract.supply_point.number)),
        _cell(_plan(contract, today), supplied, _way_to_pay(contract)),
    ]


def _plan(contract: Contract, today: date) -> str:
    """The plan and size of today or, before the start, of the first day."""
    rows = list(contract.conditions.all())
    for row in [each for each in rows if each.effective_from <= today][-1:] or rows[:1]:
        sizes = (quantity(size, unit) for name, unit in _UNITS.items() if (size := getattr(row, name)))
        return " ".join([str(row.plan), *sizes])
    return ""


def _way_to_pay(contract: Contract) -> str:
    if not contract.account_number:
        return gettext("No direct debit")
    return gettext("Direct debit ({bank})").format(
        bank=name_of_bank(contract.bank_code) or contract.bank_code
    )


def _supply_badge(contract: Contract, today: date) -> str:
    if contract.end and contract.end <= today:
        return badge(_("Supply ended"), "info")
    return (
        badge(_("Not started"), "info") if contract.start > today else badge(_("Being supplied"), "success")
    )


def _payments(request: HttpRequest, customer: Customer) -> Iterator[Panel]:
    entries = customer.ledger.exclude(kind__in=_NOT_PAYMENTS).select_related("invoice")
    rows = [
        [
            _cell(link(entry, long_date(entry.day)), entry.invoice),
            _cell(entry.get_kind_display(), entry.get_method_display(), entry.note),
            yen(-entry.amount),
        ]
        for entry in entries.defer(*Invoice.JOINED_SNAPSHOT).order_by("-day", "-pk")[:ROWS_SHOWN]
    ]
    headings = [field_label(LedgerEntry, "day"), field_label(LedgerEntry, "kind"), _("Amount received")]
    whole = anchor(admin_url(LedgerEntry, "changelist", customer=customer.pk), _("Open the whole ledger"))
    empty = [[_cell("", gettext("No payment yet.")), "", ""]]
    yield Table(_("Payments and refunds"), headings, rows or empty, figures=[2], note=whole, style="brief")


def _debits(request: HttpRequest, customer: Customer) -> Iterator[Panel]:
    """Suspended mandates, and why the bank did not pay the invoices that are still open."""
    for debit in suspensions().filter(invoice__customer=customer).order_by("-pk")[:1]:
        yield suspension_alert(debit, admin_url(debit, "change", debit.pk))
    failed = Debit.objects.with_invoices().filter(
        invoice__customer=customer, status=Debit.Status.FAILED, invoice__receivable__outstanding__gt=0
    )
    causes = [
        link(debit, f"{long_date(debit.request.debit_on)} {yen(debit.amount)}: {debit.get_result_display()}")
        for debit in failed.order_by("-pk")[:ROWS_SHOWN]
    ]
    if causes:
        yield Alert(_("These direct debits failed."), "warning", causes)


def _mail(request: HttpRequest, customer: Customer) -> Iterator[Panel]:
    rows = [
        [
            _cell(link(mail, mail.subject), mail.recipient, mail.error),
            _cell(mail_badge(mail), _day(mail.attempted_at or mail.queued_at)),
        ]
        for mail in customer.mails.defer("text", "html").order_by("-pk")[:ROWS_SHOWN]
    ]
    more = admin_url(Mail, "changelist", customer=customer.pk)
    yield from _table(_("Mail and paper"), [field_label(Mail, "subject"), _("status")], rows, more=more)


def _requests(request: HttpRequest, customer: Customer) -> Iterator[Panel]:
    made = CustomerRequest.objects.filter(contract__customer=customer).select_related("contract", "plan")
    is_open = Q(status=CustomerRequest.Status.OPEN)
    rows = [
        [
            _cell(link(each, each.summary), f"{_day(each.made_at)} {each.contract}", each.reason),
            long_date(each.effective_on or each.wished_on),
            badge(each.get_status_display(), "warning" if each.status == each.Status.OPEN else "info"),
        ]
        for each in made.order_by(Case(When(is_open, then=0), default=1), "-pk")[:ROWS_SHOWN]
    ]
    headings = [_("kind of request"), _("takes effect on"), _("status")]
    more = admin_url(CustomerRequest, "changelist", q=customer.code)
    yield from _table(_("customer requests"), headings, rows, more=more)


def _table(
    title: StrOrPromise, headings: Sequence[StrOrPromise], rows: list[Any], *, more: str = "", **options: Any
) -> Iterator[Panel]:
    if rows:
        note = anchor(more, _("Show all")) if more else ""
        yield Table(title, headings, rows, note=note, style="brief", **options)


def _cell(main: object, *details: object) -> str:
    """A value with smaller lines under it, which keeps a table narrow enough for a phone."""
    lines = format_html_join("", '<span class="staff-detail">{}</span>', zip(filter(None, details)))
    return format_html("{}{}", main, lines)


def _day(moment: datetime) -> str:
    return long_date(timezone.localdate(moment))
