"""Moving out, and handing the premises to a new occupant."""

from typing import Any

from django import forms
from django.core.exceptions import PermissionDenied
from django.utils.formats import date_format
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.importing.columns import PARSERS
from billing.contracts.models import Contract, Customer
from billing.invoicing.steps import moves
from billing.invoicing.steps.final_bills import FinalBill
from common.errors import Refusal
from portal.staff import contract_forms
from portal.staff.components import Panel, admin_url, table_of
from portal.staff.contract_panels import summary
from portal.staff.contract_step import StepPage, billed_until
from portal.staff.forms import ParsedField


class MoveOutForm(forms.Form):
    end = forms.DateField(
        label=_("end of supply"),
        help_text=_("This day is not billed. If it is inside the last invoice, that is flagged to correct."),
    )


class MoveOut(StepPage):
    slug = "move_out"
    title = _("Move out")
    explanation = _(
        "Supply ends, with that of any reserves, and the customer is mailed."
        " If the day has come and the usage is in, the final bill is issued at once."
    )
    form_class = MoveOutForm

    def preview(self) -> list[Panel]:
        reserves = table_of(_("Reserve contracts"), self.record.reserves.all(), ["code", "start", "end"])
        return [summary(self.record), *reserves]

    def extra_fields(self) -> dict[str, forms.Field]:
        return {"exception": contract_forms.exception_field()}

    def perform(self, form: Any) -> str:
        end, exception = form.cleaned_data["end"], form.cleaned_data["exception"]
        final = moves.move_out(contract=self.record, end=end, exception=exception, act=self.act(form))
        return f"{gettext('Supply ends on {day}.').format(day=date_format(end))} {_final_bill_note(final)}"


class WithdrawMoveOut(StepPage):
    slug = "withdraw_move_out"
    title = _("Take the move-out back")
    explanation = _("Supply carries on, with the reserves that were to end too. The customer is mailed.")

    @classmethod
    def applies_to(cls, record: Contract) -> bool:
        return record.end not in (None, billed_until(record))

    def preview(self) -> list[Panel]:
        return [summary(self.record)]

    def extra_fields(self) -> dict[str, forms.Field]:
        return {"exception": contract_forms.exception_field()}

    def perform(self, form: Any) -> str:
        exception = form.cleaned_data["exception"]
        moves.withdraw_move_out(contract=self.record, exception=exception, act=self.act(form))
        return gettext("It has been withdrawn.")


class OccupantForm(forms.Form):
    start = forms.DateField(label=_("start of supply"))
    code = ParsedField(PARSERS["contract_id"], label=_("New contract ID"))
    customer_code = ParsedField(
        PARSERS["customer_id"],
        label=_("customer ID"),
        help_text=_("For a new customer, give an unused ID and fill in the name and e-mail address."),
    )
    name = ParsedField(PARSERS["name"], label=_("name"), required=False)
    email = ParsedField(PARSERS["email"], label=_("e-mail address"), required=False)
    type = forms.ChoiceField(label=_("customer type"), choices=Customer.Type.choices)
    nanaco = ParsedField(PARSERS["nanaco"], empty_value="", label=_("nanaco number"), required=False)

    class Media:
        js = ["staff/plan-fields.js"]


class ChangeOccupant(StepPage):
    slug = "occupant"
    title = _("New occupant")
    explanation = _(
        "A new contract starts at the same place of use, with the same reading day."
        " This one ends on that day, unless it has ended by then."
    )
    form_class = OccupantForm
    aliases = {"end": "start", "supply_point": "start", "customer": "customer_code", "customer_type": "type"}
    successor: Contract | None = None

    @classmethod
    def applies_to(cls, record: Contract) -> bool:
        return record.main_contract_id is None

    def preview(self) -> list[Panel]:
        return [summary(self.record)]

    def extra_fields(self) -> dict[str, forms.Field]:
        return contract_forms.conditions_fields() | {"exception": contract_forms.exception_field()}

    def get_initial(self) -> dict[str, Any]:
        latest = self.record.conditions.last()
        return {"start": self.record.end} | {
            name: getattr(latest, name) for name in ("plan", "amperes", "kva")
        }

    def get_success_url(self) -> str:
        return admin_url(Contract, "change", (self.successor or self.record).pk)

    def perform(self, form: Any) -> str:
        values, choice = form.cleaned_data, contract_forms.choice_from(form)
        customer = self._customer(values)
        needed = ["contracts.add_contract", *([] if customer.pk else ["contracts.add_customer"])]
        if not self.request.user.has_perms(needed):
            raise PermissionDenied
        successor = Contract(
            customer=customer, **{name: values[name] for name in ("code", "start", "nanaco")}
        )
        final = moves.change_occupant(
            contract=self.record, successor=successor, choice=choice, act=self.act(form)
        )
        self.successor = successor
        done = gettext("Contract {new} follows contract {old}.").format(new=successor, old=self.record)
        return f"{done} {_final_bill_note(final)} {contract_forms.working_note(choice)}".strip()

    def _customer(self, values: dict[str, Any]) -> Customer:
        code, details = values["customer_code"], {name: values[name] for name in ("name", "email")}
        if not any(details.values()):
            if customer := Customer.objects.filter(code=code).first():
                return customer
            raise Refusal("There is no customer with this ID.", field="customer_code")
        for name, value in details.items():
            if not value:
                raise Refusal("A value is needed here.", field=name)
        return Customer(code=code, type=values["type"], address=self.record.site_address, **details)


def _final_bill_note(final: FinalBill) -> str:
    notes = []
    if final.invoice:
        text = gettext("The final bill is invoice {number}, for {amount:,} yen.")
        notes.append(text.format(number=final.invoice.number, amount=final.invoice.amount_due))
    for invoice in final.to_correct:
        text = gettext("Invoice {number} runs past the end. Correct it to issue the final bill.")
        notes.append(text.format(number=invoice.number))
    if final.waits_for:
        notes.append(gettext("Still waiting: {causes}").format(causes=" ".join(final.waits_for[-3:])))
    if final.waits_for or not (final.invoice or final.to_correct):
        notes.append(
            gettext("The daily run issues the final bill once the day has come and nothing is missing.")
        )
    return " ".join(notes)
