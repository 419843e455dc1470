"""Which invoices a plan priced."""

from collections.abc import Iterable

from django.db.models import Exists, OuterRef, Q

from billing.contracts.models import Conditions


def priced_on(plan_ids: Iterable[int]) -> Q:
    """A filter for invoices whose contract had one of these plans on some day of the period."""
    replaced = Conditions.objects.filter(
        contract=OuterRef("contract"),
        effective_from__gt=OuterRef("effective_from"),
        effective_from__lte=OuterRef(OuterRef("start")),
    )
    in_force = Conditions.objects.filter(
        ~Exists(replaced),
        contract=OuterRef("contract"),
        plan__in=plan_ids,
        effective_from__lt=OuterRef("end"),
    )
    return Q(Exists(in_force))
