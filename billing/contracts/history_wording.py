"""A contract's history in the reader's language."""

from collections.abc import Collection
from typing import Any

from django.utils.text import capfirst
from django.utils.translation import get_language, gettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _

from billing.contracts.history import RATE_FACT
from billing.contracts.masking import DIGITS_SHOWN, masked
from billing.contracts.models import Conditions, Contract, ContractEvent, EquipmentChange
from billing.receivables.models import Debit
from common.i18n import localised
from common.text import Text
from tariffs.wording import rate_label

_FIELDS: dict[str, Any] = {
    field.name: field for model in (EquipmentChange, Conditions, Contract) for field in model._meta.fields
}
_LABELS = {name: field.verbose_name for name, field in _FIELDS.items()} | {
    "relief": _("levy relief"),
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
    "debit_result": dict(Debit.Result.choices),
}


def change_lines(event: ContractEvent, *, leave_out: Collection[str] = ()) -> list[str]:
    """A line for each fact: its new value, after the old one if there was one."""
    lines = []
    for name, before, after in event.changes:
        if name not in leave_out:
            values = [after] if before is None else [before, after]
            lines.append(f"{_label(name)}: " + " → ".join(_worded(name, value) for value in values))
    return lines


def _label(name: str) -> str:
    if name.startswith(RATE_FACT):
        return gettext("{rate} (yen)").format(rate=rate_label(name.removeprefix(RATE_FACT)))
    label = str(_LABELS.get(name, name))
    return label if get_language() == "ja" else str(capfirst(label))


def _worded(name: str, value: Any) -> str:
    if value is None:
        return gettext("(none)")
    if name in DIGITS_SHOWN:
        return masked(name, value)
    if value is True:
        return gettext("Yes")
    if isinstance(value, dict):
        return localised(Text(**value))
    if isinstance(value, list):
        return " / ".join(_worded(name, each) for each in value)
    return str(_CHOICES.get(name, {}).get(value, value))
