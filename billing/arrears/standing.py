"""The notices that a customer is shown in the portal."""

from datetime import date
from typing import Any

from django.db.models import QuerySet, Sum

from billing.arrears.models import Debtor, Kind, Step
from billing.arrears.work_list import with_state
from billing.contracts.models import Customer


def standing_notices(customers: QuerySet[Customer], today: date) -> list[Any]:
    """Each customer's gravest notice in force, with what is still `open` on it and any `promised_on`.

    A termination notice that can no longer be acted on is left out, and so is all after a termination.
    """
    kinds = [Kind.FINAL_NOTICE, Kind.TERMINATION_NOTICE]
    steps = Step.objects.standing().filter(customer__in=customers, kind__in=kinds)
    notices: list[Any] = list(steps.annotate(open=Sum("invoices__receivable__outstanding")).order_by("pk"))
    if not notices:
        return []
    debtors = Debtor.objects.filter(pk__in=[notice.customer_id for notice in notices])
    states = {debtor.pk: debtor for debtor in with_state(debtors, today)}
    shown = {}
    for notice in notices:
        debtor = states[notice.customer_id]
        is_terminable = debtor.next_step == Kind.TERMINATION
        if is_terminable == (notice.kind == Kind.TERMINATION_NOTICE) and debtor.reached != Kind.TERMINATION:
            notice.is_paying = debtor.is_paying
            notice.promised_on = debtor.promised_on if (debtor.promised_on or date.min) >= today else None
            shown[notice.customer_id] = notice
    return list(shown.values())
