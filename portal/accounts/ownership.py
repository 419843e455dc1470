"""What a login may see. Every page starts from `invoices_of` or `contracts_of`."""

from django.contrib.auth.models import AbstractBaseUser, AnonymousUser
from django.db.models import Q, QuerySet

from billing.contracts.models import Contract, Customer
from billing.invoicing.models import Invoice
from billing.invoicing.models.invoices import InvoiceQuerySet
from billing.papers.models import Paper

Visitor = AbstractBaseUser | AnonymousUser


def customers_of(user: Visitor) -> QuerySet[Customer]:
    return Customer.objects.filter(user=user.pk) if user.pk else Customer.objects.none()


def contracts_of(user: Visitor) -> QuerySet[Contract]:
    return Contract.objects.filter(customer__in=customers_of(user)).order_by("code")


def papers_of(user: Visitor) -> QuerySet[Paper]:
    """A paper names its addressee, so it does not follow a contract that is given to another customer."""
    return Paper.objects.filter(contract__in=contracts_of(user), mail__customer__in=customers_of(user))


def bills_of(user: Visitor) -> InvoiceQuerySet:
    """The invoices to list. That leaves out opening balances that were voided, or that held only points."""
    return invoices_of(user).exclude(
        Q(kind=Invoice.Kind.OPENING) & (Q(amount_due=0) | ~Q(status=Invoice.Status.ISSUED))
    )


def invoices_of(user: Visitor) -> InvoiceQuerySet:
    return Invoice.objects.filter(customer__in=customers_of(user))
