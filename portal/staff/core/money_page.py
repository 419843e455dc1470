"""Fields and previews for pages that move a customer's money. A preview does the work and rolls it back."""

from collections.abc import Callable
from functools import partial
from typing import Any

from django import forms
from django.db import transaction
from django.utils.translation import gettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from billing.contracts.parsers import parse_line
from billing.receivables.models import Receivable
from billing.receivables.models.debits import awaited_debits
from billing.workflows.effects import Money, money_of
from common.errors import Refusal
from common.formats import long_date, yen
from common.values import parse_int, parse_text
from portal.staff.core.components import Alert, Panel, Table, admin_url, month_text
from portal.staff.core.forms import ParsedField

CREDIT = pgettext_lazy("ledger", "Credit held (yen)")
# Stands in for the reason, which the clerk has yet to give.
NO_REASON_YET = "–"


def amount_field() -> forms.Field:
    return ParsedField(partial(parse_int, unit="円", minimum=1), label=_("amount (yen)"))


def note_field() -> forms.Field:
    return ParsedField(parse_text, empty_value="", required=False, label=pgettext_lazy("ledger", "note"))


def reason_field(label: StrOrPromise = "", **options: Any) -> forms.Field:
    return ParsedField(partial(parse_line, max_length=200), label=label or _("reason"), **options)


def dry_run_panels(customer_id: int, action: Callable[[], object]) -> list[Panel]:
    """What the action would change in the customer's invoices, credit, next bill and points."""
    try:
        with transaction.atomic():
            before = money_of(customer_id)
            action()
            after = money_of(customer_id)
            transaction.set_rollback(True)
    except Refusal as refusal:
        return [Alert(str(refusal), "danger")]
    return [money_table(_("Payments and points"), before, after)]


def money_table(title: StrOrPromise, old: Money, new: Money) -> Table:
    """What is left to pay and the credit, before and after, with whatever else changes."""
    billed, carried = gettext("Open for {month} ({contract})"), gettext("Open on {reference} ({contract})")
    rows: list[tuple[object, ...]] = []
    for place in sorted(old.owed | new.owed):
        if (was := old.owed.get(place, 0)) != (now := new.owed.get(place, 0)):
            contract, month, reference = place
            text = carried if reference else billed
            label = text.format(contract=contract, month=month_text(month), reference=reference)
            rows.append((label, yen(was), yen(now)))
    rows += [
        (_("Left to pay"), yen(sum(old.owed.values())), yen(sum(new.owed.values()))),
        (_("The customer's credit"), yen(old.credit), yen(new.credit)),
    ]
    if old.unbilled_one_offs != new.unbilled_one_offs:
        rows.append((_("One-off amounts to bill"), yen(old.unbilled_one_offs), yen(new.unbilled_one_offs)))
    if old.points != new.points:
        rows.append((_("Points granted so far"), f"{old.points:,}", f"{new.points:,}"))
    return Table(title, [_("Rule"), _("As it stands"), _("Afterwards")], rows, figures=[1, 2])


def debit_warnings(receivable: Receivable) -> list[Panel]:
    """A warning for each debit that the bank has, and will take whatever becomes of the invoice."""
    text = gettext("{amount} is to be debited on {day}. To stop that, pull the debit from its request.")
    return [
        Alert(
            text.format(amount=yen(debit.amount), day=long_date(debit.request.debit_on)),
            "warning",
            url=admin_url(debit, "change", debit.pk),
        )
        for debit in awaited_debits(receivable.invoice)
    ]
