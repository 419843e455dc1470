"""A contract's history in the reader's language."""

from collections.abc import Collection
from datetime import date
from typing import Any

from django.utils.formats import date_format
from django.utils.text import capfirst
from django.utils.translation import get_language, gettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _

from billing.contracts.audit import MEMBER_FACT, RATE_FACT
from billing.contracts.models import Conditions, Contract, ContractEvent, Customer, EquipmentChange
from common.formats import DIGITS_SHOWN, masked
from common.months import MONTH_END, parse_month
from common.text import Text, localised
from tariffs.wording import rate_label

_FIELDS: dict[str, Any] = {
    field.name: field
    for model in (Customer, EquipmentChange, Conditions, Contract)
    for field in model._meta.fields
}
_LABELS = {name: field.verbose_name for name, field in _FIELDS.items()} | {
    "relief": _("levy relief"),
    "options": _("options held"),
    "size_working": _("Working of the size"),
    "confirmed": _("Confirmed by staff"),
    "reading_date": _("reading date"),
    "applied_on": _("Day of the application"),
    "label": _("reason shown on the invoice"),
    "amount": _("amount (yen)"),
    "taxable": _("includes consumption tax"),
    "from_bill_month": _("From the bill of"),
    "invoice": _("invoice"),
    "debit_request": _("debit request"),
    "debit_result": _("bank's result"),
    "mandate": _("direct debit"),
}
_CHOICES = {name: dict(field.flatchoices) for name, field in _FIELDS.items()} | {
    "mandate": {
        "active": pgettext_lazy("mandate", "Active"),
        "suspended": pgettext_lazy("mandate", "Suspended"),
    },
}
_DAYS = ("start", "end", "effective_from", "reading_date", "applied_on")
_MONTHS = ("first_bill_month", "from_bill_month")


def change_lines(
    event: ContractEvent, *, leave_out: Collection[str] = (), in_full: bool = False
) -> list[str]:
    """Word each fact of a history entry as “label: old → new”. `in_full` spells dates out."""
    word = _in_full if in_full else _worded
    lines = []
    for name, before, after in event.changes:
        if name not in leave_out:
            values = [after] if before is None else [before, after]
            lines.append(f"{_label(name)}: " + " → ".join(word(name, value) for value in values))
    return lines


def reading_day_text(day: int) -> str:
    if day == MONTH_END:
        return gettext("End of each month")
    return gettext("Day {day} of the month").format(day=day)


def _label(name: str) -> str:
    if name.startswith(RATE_FACT):
        return gettext("{rate} (yen)").format(rate=rate_label(name.removeprefix(RATE_FACT)))
    if name.startswith(MEMBER_FACT):
        return gettext("{scheme} member number").format(scheme=name.removeprefix(MEMBER_FACT))
    label = str(_LABELS.get(name, name))
    return label if get_language() == "ja" else str(capfirst(label))


def _in_full(name: str, value: Any) -> str:
    if value and name in _DAYS:
        return date_format(date.fromisoformat(value))
    if value and name in _MONTHS:
        return date_format(parse_month(value), "YEAR_MONTH_FORMAT")
    return reading_day_text(int(value)) if value and name == "reading_day" else _worded(name, value)


def _worded(name: str, value: Any) -> str:
    if value is None:
        return gettext("(none)")
    if (field := name.partition(":")[0]) in DIGITS_SHOWN:
        return masked(field, value)
    if value is True:
        return gettext("Yes")
    if isinstance(value, dict):
        return localised(Text(**value))
    if isinstance(value, list):
        return " / ".join(_worded(name, each) for each in value)
    return str(_CHOICES.get(name, {}).get(value, value))
