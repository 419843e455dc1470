"""Adding and ending a contract's options."""

from datetime import date
from typing import Any

from django import forms
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import Contract
from billing.contracts.options import held_spans, offered
from billing.contracts.state import ContractState
from billing.workflows.lifecycle import conditions
from common.text import localised
from portal.staff.contracts.conditions import ConditionsForm
from portal.staff.contracts.step_page import StepPage
from portal.staff.core.components import EMPTY, Panel, Table
from tariffs.book import TariffBook


class AddOption(StepPage):
    slug = "add_option"
    title = _("Add an option")
    explanation = _(
        "A bill has an option in full if the contract holds it on the period's last day."
        " The customer is mailed."
    )
    aliases = {"options": "code"}
    held = True
    day_label = _("in force from")

    @classmethod
    def applies_to(cls, record: Contract) -> bool:
        return bool(cls.choices(record))

    @classmethod
    def choices(cls, contract: Contract) -> dict[str, str]:
        """Each option to choose from, by code."""
        book = TariffBook()
        return {
            code: f"{localised(option.name)} ({option.price_in_words()})"
            for row in contract.conditions.all()
            for code, option in offered(row.plan_id, row.effective_from, book).items()
        }

    def preview(self) -> list[Panel]:
        return options_table(self.record)

    def extra_fields(self) -> dict[str, forms.Field]:
        return {
            "code": forms.ChoiceField(
                label=_("options held"), choices=[("", EMPTY), *self.choices(self.record).items()]
            ),
            "effective_from": forms.DateField(
                label=self.day_label, help_text=_("Normally the next reading day.")
            ),
            "corrects_billed": ConditionsForm().fields["corrects_billed"],
        }

    def get_initial(self) -> dict[str, Any]:
        return {"effective_from": conditions.next_change_day(self.record, timezone.localdate())}

    def perform(self, form: Any) -> str:
        values = {name: form.cleaned_data[name] for name in ("code", "effective_from", "corrects_billed")}
        conditions.set_option(contract=self.record, held=self.held, act=self.audit(form), **values)
        done = gettext("The options change on {day}.")
        if values["corrects_billed"]:
            done = gettext(
                "The conditions are corrected from {day}. Invoices that now differ will be flagged."
            )
        return done.format(day=date_format(values["effective_from"]))


class EndOption(AddOption):
    slug = "end_option"
    title = _("End an option")
    held = False
    day_label = _("First day without it")

    @classmethod
    def choices(cls, contract: Contract) -> dict[str, str]:
        return {code: name for code, name, _start, _end in _spans(contract)}


def options_table(contract: Contract) -> list[Panel]:
    rows = [(f"{name} ({code})", start, end or EMPTY) for code, name, start, end in _spans(contract)]
    headings = [_("options held"), _("in force from"), _("First day without it")]
    return [Table(_("options held"), headings, rows)] if rows else []


def _spans(contract: Contract) -> list[tuple[str, str, date, date | None]]:
    state = ContractState(contract, list(contract.conditions.all()), options=list(contract.options.all()))
    return [(code, localised(name), start, end) for code, name, start, end in held_spans(state, TariffBook())]
