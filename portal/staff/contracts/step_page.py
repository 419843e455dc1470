"""What the pages of a contract's steps share."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from django import forms
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from billing.contracts.audit import Audit
from billing.contracts.columns import PARSERS
from billing.contracts.models import Contract
from portal.staff.core.action_page import ActionPage
from portal.staff.core.forms import ParsedField


def audit_of(request: HttpRequest, reason: str | None = None) -> Audit:
    """An `Audit` for the signed-in user, now."""
    return Audit(by=request.user.get_username(), at=timezone.now(), reason=reason or "")


def billed_until(contract: Contract) -> date:
    """The first day that no live invoice covers."""
    invoices: Any = contract.invoices
    return invoices.live().order_by("-end").values_list("end", flat=True).first() or contract.start


class StepPage(ActionPage):
    """The base of the pages for a contract's steps. Its form ends with a reason for the history."""

    permission = "contracts.change_contract"

    def extra_fields(self) -> dict[str, forms.Field]:
        """Fields that depend on the record or on the catalogue. They follow those of `form_class`."""
        return {}

    def get_form_class(self) -> type[forms.BaseForm]:
        reason = ParsedField(
            PARSERS["exception"], label=_("reason"), help_text=_("Kept in the history."), required=False
        )
        return type("StepForm", (self.form_class,), {**self.extra_fields(), "reason": reason})

    def audit(self, form: forms.BaseForm) -> Audit:
        return audit_of(self.request, form.cleaned_data["reason"])


def pick_one(label: Any, options: Iterable[tuple[Any, str]]) -> forms.Field:
    """A choice among a few records, each with its text, that gives back the record."""
    records = {str(record.pk): (record, text) for record, text in options}
    return forms.TypedChoiceField(
        label=label,
        choices=[(key, text) for key, (_record, text) in records.items()],
        coerce=lambda key: records[key][0],
    )
