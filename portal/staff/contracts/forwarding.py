"""Entering and showing a contract's forwarding address."""

from typing import Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.forwarding import set_forwarding
from billing.contracts.models import FORWARDING_FIELDS, Contract
from portal.staff.contracts.panels import summary
from portal.staff.contracts.step_page import StepPage
from portal.staff.core.components import Facts, Panel, facts_of


def forwarding_fields() -> dict[str, forms.Field]:
    """The three fields as plain text, which `read_forwarding` parses."""
    labels = {
        name: field.label for name, field in forms.fields_for_model(Contract, FORWARDING_FIELDS).items()
    }
    return {
        name: forms.CharField(label=label, max_length=200, required=False) for name, label in labels.items()
    }


def forwarding_panels(contract: Contract) -> list[Panel]:
    facts = Facts(_("forwarding address"), facts_of(contract, FORWARDING_FIELDS))
    return [facts] if contract.forwarding_address else []


class SetForwarding(StepPage):
    slug = "forwarding"
    title = _("Set the forwarding address")
    explanation = _(
        "From the end of supply, this contract's bills and reminders go here. It then becomes the customer's"
        " own address, unless their post goes to another place where they are still supplied."
    )

    @classmethod
    def applies_to(cls, record: Contract) -> bool:
        return record.end is not None

    def preview(self) -> list[Panel]:
        return [summary(self.record)]

    def extra_fields(self) -> dict[str, forms.Field]:
        return forwarding_fields()

    def get_initial(self) -> dict[str, Any]:
        return {name: getattr(self.record, name) for name in FORWARDING_FIELDS}

    def perform(self, form: Any) -> str:
        set_forwarding(contract=self.record, given=form.cleaned_data, act=self.audit(form))
        return gettext("The forwarding address is saved.")
