"""Changes of plan, size, prices and equipment."""

from datetime import date
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.changes import next_change
from billing.contracts.columns import PARSERS, RATE_PREFIX
from billing.contracts.models import Contract, EquipmentChange
from billing.contracts.state import follows_demand, locked_state
from billing.workflows.lifecycle import conditions, equipment
from portal.staff.contracts import contract_forms
from portal.staff.contracts.panels import conditions_table, equipment_table
from portal.staff.contracts.step_page import StepPage, billed_until, pick_one
from portal.staff.core.components import Panel
from portal.staff.core.forms import ParsedField
from tariffs.book import TariffBook


class ConditionsForm(forms.Form):
    effective_from = forms.DateField(label=_("in force from"), help_text=_("Normally the next reading day."))
    inside_period = forms.BooleanField(
        label=_("Change inside a period"),
        help_text=_("Allows a day that is no reading day. That period is priced in parts."),
        required=False,
    )
    corrects_billed = forms.BooleanField(
        label=_("This corrects days already billed"),
        help_text=_(
            "Needs a reason. To mend a wrong entry, give the day on which it began."
            " The invoices affected are flagged, and none is reissued until you correct it."
        ),
        required=False,
    )

    class Media:
        js = ["staff/plan-fields.js"]


class ChangeConditions(StepPage):
    slug = "conditions"
    title = _("Change plan, size or prices")
    explanation = _(
        "The new conditions normally apply from a day that is not billed yet. The customer is mailed."
    )
    form_class = ConditionsForm

    def preview(self) -> list[Panel]:
        return [conditions_table(self.record, timezone.localdate())]

    def extra_fields(self) -> dict[str, forms.Field]:
        ours = forms.BooleanField(
            label=_("Decided by us"),
            help_text=_("The customer did not ask for it. The reason below is then needed, and is mailed."),
            required=False,
        )
        exception = contract_forms.exception_field()
        return contract_forms.conditions_fields() | {"exception": exception, "decided_by_us": ours}

    def get_initial(self) -> dict[str, Any]:
        latest = self.record.conditions.last()
        day = conditions.next_change_day(self.record, timezone.localdate())
        return {
            "effective_from": max(day, latest.effective_from),
            **{name: getattr(latest, name) for name in contract_forms.CONDITIONS_FIELDS},
            **{RATE_PREFIX + name: price for name, price in latest.rates.items()},
        }

    def perform(self, form: Any) -> str:
        choice = contract_forms.selection_from(form)
        options = {name: form.cleaned_data[name] for name in (*ConditionsForm.base_fields, "decided_by_us")}
        conditions.change_contract(contract=self.record, choice=choice, act=self.audit(form), **options)
        day = options["effective_from"]
        if options["corrects_billed"]:
            done = self._correction_note(day)
        else:
            done = gettext("The conditions change on {day}.").format(day=date_format(day))
        return f"{done} {contract_forms.working_note(choice)}".strip()

    def _correction_note(self, day: date) -> str:
        note = gettext("The conditions are corrected from {day}. Invoices that now differ will be flagged.")
        notes = [note.format(day=date_format(day))]
        if until := next_change(locked_state(self.record), day):
            note = gettext("The change recorded for {day} stays as it is. Check it too.")
            notes.append(note.format(day=date_format(until)))
        return " ".join(notes)


class WithdrawChange(StepPage):
    slug = "withdraw_change"
    title = _("Withdraw the latest change")
    explanation = _("The conditions before it carry on. The customer is mailed.")

    @classmethod
    def applies_to(cls, record: Contract) -> bool:
        *earlier, latest = record.conditions.all()
        return bool(earlier) and latest.effective_from >= billed_until(record)

    def preview(self) -> list[Panel]:
        return [conditions_table(self.record, timezone.localdate())]

    def extra_fields(self) -> dict[str, forms.Field]:
        latest = self.record.conditions.last()
        change = pick_one(_("To withdraw"), [(latest, f"{date_format(latest.effective_from)} {latest.plan}")])
        return {"change": change, "exception": contract_forms.exception_field()}

    def perform(self, form: Any) -> str:
        conditions.withdraw_change(
            contract=self.record,
            effective_from=form.cleaned_data["change"].effective_from,
            exception=form.cleaned_data["exception"],
            act=self.audit(form),
        )
        return gettext("It has been withdrawn.")


class EquipmentForm(forms.Form):
    day = forms.DateField(label=_("day of the change"))
    kind = forms.ChoiceField(label=_("kind of change"), choices=EquipmentChange.Kind.choices)
    agreed_kw = ParsedField(
        PARSERS["kw"],
        label=_("agreed contract power (kW)"),
        help_text=_("After a removal: the least contract power for 12 months."),
        required=False,
    )


class ChangeEquipment(StepPage):
    slug = "equipment"
    title = _("Record equipment added or removed")
    explanation = _(
        "An addition splits its period if it raises contract power."
        " A removal splits its period and restarts the demand history."
    )
    form_class = EquipmentForm

    @classmethod
    def applies_to(cls, record: Contract) -> bool:
        book = TariffBook()
        return any(follows_demand(row, book) for row in record.conditions.all())

    def preview(self) -> list[Panel]:
        return equipment_table(self.record)

    def perform(self, form: Any) -> str:
        values = {name: form.cleaned_data[name] for name in EquipmentForm.base_fields}
        equipment.change_equipment(contract=self.record, act=self.audit(form), **values)
        return gettext("The equipment change has been recorded.")


class WithdrawEquipmentChange(StepPage):
    slug = "withdraw_equipment"
    title = _("Withdraw an equipment change")

    @classmethod
    def applies_to(cls, record: Contract) -> bool:
        return _unbilled_equipment(record).exists()

    def extra_fields(self) -> dict[str, forms.Field]:
        changes = _unbilled_equipment(self.record)
        options = [(each, f"{date_format(each.day)} {each.get_kind_display()}") for each in changes]
        return {"change": pick_one(_("To withdraw"), options)}

    def perform(self, form: Any) -> str:
        equipment.withdraw_equipment_change(change=form.cleaned_data["change"], act=self.audit(form))
        return gettext("It has been withdrawn.")


def _unbilled_equipment(contract: Contract) -> QuerySet[EquipmentChange]:
    return contract.equipment_changes.filter(day__gte=billed_until(contract))
