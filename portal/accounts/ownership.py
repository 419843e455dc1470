"""What a login may see. Every page starts from `invoices_of` or `contracts_of`."""

from collections.abc import Sequence

from django.contrib.auth.models import AbstractBaseUser, AnonymousUser
from django.db.models import Q, QuerySet

from billing.contracts.models import Contract, Customer
from billing.invoicing.models import Invoice
from billing.invoicing.models.invoices import InvoiceQuerySet
from billing.receivables.status import with_payment_status

Visitor = AbstractBaseUser | AnonymousUser
MOST_FEATURED = 3


def customers_of(user: Visitor) -> QuerySet[Customer]:
    return Customer.objects.filter(user=user.pk) if user.pk else Customer.objects.none()


def contracts_of(user: Visitor) -> QuerySet[Contract]:
    return Contract.objects.filter(customer__in=customers_of(user)).order_by("code")


def invoices_of(user: Visitor) -> InvoiceQuerySet:
    return Invoice.objects.filter(customer__in=customers_of(user))


def history(user: Visitor, contract: Contract | None) -> QuerySet[Invoice]:
    invoices = with_payment_status(invoices_of(user).for_lists()).order_by("-bill_month", "-pk")
    return invoices.filter(contract=contract) if contract else invoices


def featured(newest_first: Sequence[Invoice]) -> list[Invoice]:
    """The latest month's live invoices, unless there are too many to set apart from the list."""
    live = [invoice for invoice in newest_first if invoice.status == Invoice.Status.ISSUED]
    latest = [invoice for invoice in live if invoice.bill_month == live[0].bill_month]
    return sorted(latest, key=lambda invoice: invoice.contract.code) if len(latest) <= MOST_FEATURED else []


def corrections(user: Visitor, invoice: Invoice) -> list[Invoice]:
    """The other documents of each correction that this invoice is part of, oldest first."""
    corrected = [pk for pk in (invoice.pk, invoice.cancels_id, invoice.replaces_id) if pk]
    family = Q(pk__in=corrected) | Q(cancels__in=corrected) | Q(replaces__in=corrected)
    return list(invoices_of(user).filter(family).exclude(pk=invoice.pk).for_lists().order_by("pk"))
