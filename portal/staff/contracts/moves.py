"""Moving out, and handing the premises to a new occupant."""

from datetime import date
from typing import Any

from django import forms
from django.core.exceptions import PermissionDenied
from django.http import HttpResponse
from django.utils.formats import date_format
from django.utils.html import escape
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.columns import PARSERS
from billing.contracts.models import Contract, Customer
from billing.workflows.effects import Snapshot, effects_between, snapshot_around
from billing.workflows.lifecycle import late_moves, moves
from billing.workflows.lifecycle.final_bills import FinalBill
from billing.workflows.lifecycle.period_totals import Figures
from common.errors import Refusal
from portal.staff.contracts import contract_forms
from portal.staff.contracts.forwarding import forwarding_fields
from portal.staff.contracts.panels import summary
from portal.staff.contracts.previews import (
    CORRECTS_INVOICES,
    CORRECTS_TOTALS,
    Outcome,
    PreviewedStep,
    corrections_outcome,
    kwh_field,
    peak_field,
)
from portal.staff.core.components import Panel, admin_url, month_text, table_of
from portal.staff.core.forms import ParsedField


class MovePage(PreviewedStep):
    """The base of the pages that end a contract, which may reach into billed days.

    It corrects the invoices concerned, or only flags them if the user may not correct invoices.
    """

    @property
    def may_correct(self) -> bool:
        return self.request.user.has_perm(CORRECTS_INVOICES)

    def extra_fields(self) -> dict[str, forms.Field]:
        exception = contract_forms.exception_field()
        return self.next_occupant_field() | self.settling_fields() | {"exception": exception}

    def settling_fields(self) -> dict[str, forms.Field]:
        """The fields for splitting a period total at the move, if there are totals and the user may."""
        fields: dict[str, forms.Field] = {}
        has_totals = self.record.supply_point.totals.exclude(kwh=None).exists()
        if self.may_correct and has_totals and self.request.user.has_perm(CORRECTS_TOTALS):
            fields["kwh"] = kwh_field(
                _("Usage before the move (kWh)"),
                _("Only if one period total runs across the day: its part before that day, from the meter."),
            )
            if self.record.supply_point.totals.exclude(peak_kw=None).exists():
                fields["peak_kw"] = peak_field(_("Peak demand before the move (kW)"))
        return fields

    def next_occupant_field(self) -> dict[str, forms.Field]:
        successor = late_moves.next_occupant(self.record)
        if not (successor and self.may_correct):
            return {}
        help_text = gettext("Contract {code} now starts on {day}. Leave this off if the place stood empty.")
        field = forms.BooleanField(
            label=_("The next occupant moved in on the day when supply ended"),
            help_text=escape(help_text.format(code=successor.code, day=date_format(successor.start))),
            initial=successor.start == self.record.end,
            required=False,
        )
        return {"next_moved_in": field}

    def move(self, form: Any) -> tuple[str, FinalBill]:
        """Record the move. Returns what was done, and how the final bill stands."""
        raise NotImplementedError

    def take_step(self, form: Any) -> Outcome:
        values, before = form.cleaned_data, self._snapshot(form)
        done, final = self.move(form)
        used, follows = Figures(values.get("kwh"), values.get("peak_kw")), values.get("next_moved_in", False)
        if not (
            self.may_correct and (used or follows or late_moves.unsettled_invoices(self.record).exists())
        ):
            return Outcome(f"{done} {final_bill_note(final)}")
        final = late_moves.settle_move_out(
            contract=self.record,
            act=self.correction_audit(form),
            used=used,
            next_moved_in=follows,
            exception=values["exception"],
        )
        return corrections_outcome(
            f"{done} {final_bill_note(final)}".strip(),
            effects_between(before, self._snapshot(form)),
            given=[values.get(name) for name in ("end", "start", "code", "customer_code", "next_moved_in")],
            left=[str(cause) for cause in final.uncorrected],
        )

    def _snapshot(self, form: Any) -> Snapshot:
        return snapshot_around(self.record, also=form.cleaned_data.get("customer_code"))


class MoveOutForm(forms.Form):
    end = forms.DateField(
        label=_("end of supply"),
        help_text=_("This day is not billed. If it is already billed, you are first shown what will happen."),
    )


class MoveOut(MovePage):
    slug = "move_out"
    title = _("Move out")
    explanation = _(
        "Supply ends, with that of any reserves, and the customer is mailed."
        " If the day has come and the usage is in, the final bill is issued at once."
    )
    form_class = MoveOutForm

    def extra_fields(self) -> dict[str, forms.Field]:
        return forwarding_fields() | super().extra_fields()

    def preview(self) -> list[Panel]:
        reserves = table_of(_("Reserve contracts"), self.record.reserves.all(), ["code", "start", "end"])
        return [summary(self.record), *reserves]

    def move(self, form: Any) -> tuple[str, FinalBill]:
        end, exception = form.cleaned_data["end"], form.cleaned_data["exception"]
        final = moves.move_out(
            contract=self.record,
            end=end,
            exception=exception,
            act=self.audit(form),
            forwarding=form.cleaned_data,
        )
        return _ends_on(end), final


class SettleMoveOut(MovePage):
    slug = "settle_move_out"
    title = _("Settle the move-out")
    explanation = _(
        "Invoices after the end of supply are voided, the one that holds that day is corrected,"
        " and the next occupant is billed for their days. You are first shown what will happen."
    )
    permission = CORRECTS_INVOICES

    @classmethod
    def applies_to(cls, record: Contract) -> bool:
        if record.end is None:
            return False
        successor = late_moves.next_occupant(record)
        return late_moves.unsettled_invoices(record).exists() or bool(
            successor and successor.start > record.end
        )

    def preview(self) -> list[Panel]:
        invoices = late_moves.unsettled_invoices(self.record).reverse()
        columns = ["number", "contract", "bill_month", "amount_due"]
        return [summary(self.record), *table_of(_("invoices"), invoices, columns, figures=[3])]

    def move(self, form: Any) -> tuple[str, FinalBill]:
        if not (
            form.cleaned_data.get("next_moved_in") or late_moves.unsettled_invoices(self.record).exists()
        ):
            raise Refusal("Nothing would change, so nothing was issued.", field="next_moved_in")
        return _ends_on(self.record.end), FinalBill()


class WithdrawMoveOut(PreviewedStep):
    slug = "withdraw_move_out"
    title = _("Take the move-out back")
    explanation = _("Supply carries on, with the reserves that were to end too. The customer is mailed.")
    reason_help = _("Kept in the history.")

    @classmethod
    def applies_to(cls, record: Contract) -> bool:
        return record.end is not None and not moves.has_final_bill(record)

    def preview(self) -> list[Panel]:
        return [summary(self.record)]

    def extra_fields(self) -> dict[str, forms.Field]:
        return {"exception": contract_forms.exception_field()}

    def take_step(self, form: Any) -> Outcome:
        exception, before = form.cleaned_data["exception"], snapshot_around(self.record)
        moves.withdraw_move_out(contract=self.record, exception=exception, act=self.audit(form))
        effects = effects_between(before, snapshot_around(self.record))
        return corrections_outcome(gettext("It has been withdrawn."), effects, given=self.record.end)


def _detail_field(name: str) -> forms.Field:
    field: Any = Customer._meta.get_field(name)
    return ParsedField(
        PARSERS[name], empty_value="", label=field.verbose_name, help_text=field.help_text, required=False
    )


class OccupantForm(forms.Form):
    start = forms.DateField(label=_("start of supply"))
    code = ParsedField(PARSERS["contract_id"], label=_("New contract ID"))
    customer_code = ParsedField(
        PARSERS["customer_id"],
        label=_("customer ID"),
        help_text=_("For a new customer, give an unused ID and fill in the name and the other details."),
    )
    name = _detail_field("name")
    name_kana = _detail_field("name_kana")
    email = _detail_field("email")
    delivery = forms.ChoiceField(
        label=_("delivery of statements"), choices=Customer.Delivery.choices, required=False
    )
    postcode = _detail_field("postcode")
    phone = _detail_field("phone")
    type = forms.ChoiceField(label=_("customer type"), choices=Customer.Type.choices)
    nanaco = ParsedField(PARSERS["nanaco"], empty_value="", label=_("nanaco number"), required=False)

    class Media:
        js = ["staff/plan-fields.js"]


class ChangeOccupant(MovePage):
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
        exception = contract_forms.exception_field()
        return contract_forms.conditions_fields() | self.settling_fields() | {"exception": exception}

    def get_initial(self) -> dict[str, Any]:
        latest = self.record.conditions.last()
        return {"start": self.record.end} | {
            name: getattr(latest, name) for name in ("plan", "amperes", "kva")
        }

    def get_success_url(self) -> str:
        return admin_url(Contract, "change", (self.successor or self.record).pk)

    def form_invalid(self, form: Any) -> HttpResponse:
        self.successor = None  # It was rolled back.
        return super().form_invalid(form)

    def move(self, form: Any) -> tuple[str, FinalBill]:
        values, choice = form.cleaned_data, contract_forms.selection_from(form)
        customer = self._customer(values)
        needed = ["contracts.add_contract", *([] if customer.pk else ["contracts.add_customer"])]
        if not self.request.user.has_perms(needed):
            raise PermissionDenied
        successor = Contract(
            customer=customer, **{name: values[name] for name in ("code", "start", "nanaco")}
        )
        final = moves.change_occupant(
            contract=self.record, successor=successor, choice=choice, act=self.audit(form)
        )
        self.successor = successor
        done = gettext("Contract {new} follows contract {old}.").format(new=successor, old=self.record)
        return f"{done} {contract_forms.working_note(choice)}".strip(), final

    def _customer(self, values: dict[str, Any]) -> Customer:
        code = values["customer_code"]
        details = {name: values[name] for name in ("name", "name_kana", "email", "postcode", "phone")}
        if not any(details.values()):
            if customer := Customer.objects.filter(code=code).first():
                return customer
            raise Refusal("There is no customer with this ID.", field="customer_code")
        if not details["name"]:
            raise Refusal("A value is needed here.", field="name")
        address, former = self.record.site_address, self.record.customer
        if former.address == address:
            details["postcode"] = details["postcode"] or former.postcode
        details["delivery"] = values["delivery"] or Customer.Delivery.EMAIL
        return Customer(code=code, type=values["type"], address=address, **details)


def _ends_on(end: date) -> str:
    return gettext("Supply ends on {day}.").format(day=date_format(end))


def final_bill_note(final: FinalBill) -> str:
    notes = []
    if final.invoice:
        text = gettext("The final bill is invoice {number}, for {amount:,} yen.")
        notes.append(text.format(number=final.invoice.number, amount=final.invoice.amount_due))
    for invoice in final.to_correct:
        text = gettext("Invoice {number} runs past the end. Finish with “Settle the move-out”.")
        notes.append(text.format(number=invoice.number))
    if final.waits_for:
        notes.append(gettext("Still waiting: {causes}").format(causes=" ".join(final.waits_for[-3:])))
    if final.voided_month:
        text = gettext("The bill of {month} was voided. For a final bill, choose “Reopen a voided period”.")
        notes.append(text.format(month=month_text(final.voided_month)))
    elif final.waits_for or not (final.invoice or final.to_correct):
        notes.append(
            gettext("The daily run issues the final bill once the day has come and nothing is missing.")
        )
    return " ".join(notes)
