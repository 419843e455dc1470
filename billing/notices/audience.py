"""Whom a notice concerns, and who may read it."""

from collections.abc import Iterable
from datetime import date

from django.db.models import Exists, F, OuterRef, Q, QuerySet

from billing.contracts.models import Conditions, Contract, Customer
from billing.notices.models import Notice, Recipient
from tariffs.models import Plan


def conditions_since(day: date) -> QuerySet[Conditions]:
    """The rows of conditions that are in force on that day or on some later one."""
    replaced = Conditions.objects.filter(
        contract=OuterRef("contract"), effective_from__gt=OuterRef("effective_from"), effective_from__lte=day
    )
    supplied = Q(contract__end__gt=day) & Q(contract__end__gt=F("effective_from"))
    return Conditions.objects.filter(Q(contract__end=None) | supplied, ~Exists(replaced)).order_by()


def contracts_on(plans: Iterable[Plan], *, since: date) -> QuerySet[Contract]:
    """The contracts that have one of these plans on that day, or are set to have it later."""
    return Contract.objects.filter(pk__in=conditions_since(since).filter(plan__in=plans).values("contract"))


def audience(notice: Notice, *, since: date) -> QuerySet[Customer]:
    """The customers whom a notice concerns, by their conditions from that day on."""
    rows = conditions_since(since)
    if not notice.to_everyone:
        rows = rows.filter(plan__in=notice.plans.all())
    if notice.kind == Notice.Kind.PROCUREMENT:
        rows = rows.filter(procurement_exempt=False)
    return Customer.objects.filter(pk__in=rows.values("contract__customer"))


def not_yet_told(notice: Notice) -> QuerySet[Customer]:
    """The customers whom a sent notice concerns, and who have not received it."""
    if notice.sent_on is None or notice.is_complete:
        return Customer.objects.none()
    told = Recipient.objects.filter(notice=notice, customer=OuterRef("pk"))
    return audience(notice, since=notice.sent_on).filter(~Exists(told))


def notices_for(customers: QuerySet[Customer]) -> QuerySet[Notice]:
    """The notices addressed to any of these customers, newest first."""
    received = Recipient.objects.filter(customer__in=customers)
    return Notice.objects.filter(pk__in=received.values("notice")).order_by("-sent_on", "-pk")
