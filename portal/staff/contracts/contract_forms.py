"""Forms for a contract and its conditions, judged by the rules that the import follows."""

import json
from copy import copy
from typing import Any
from zlib import crc32

from django import forms
from django.forms.models import construct_instance, fields_for_model
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.changes import plan_fields
from billing.contracts.columns import PARSERS, RATE_PREFIX, parse_rate
from billing.contracts.models import OPTION_FIELDS, SIZE_FIELDS, Conditions, SupplyPoint
from billing.contracts.plan_selection import PlanSelection
from billing.contracts.sizing import Wiring, takes_breaker
from billing.workflows.lifecycle import moves
from common.text import Text, localised
from portal.staff.contracts.banks import AccountForm
from portal.staff.core.components import EMPTY, field_label
from portal.staff.core.forms import ParsedField, styled
from portal.web.forms import refusals_as_errors
from tariffs.models import Plan, PlanVersion
from tariffs.terms import Terms
from tariffs.terms.options import CARBON_NEUTRAL_RATE
from tariffs.wording import rate_label

CONDITIONS_FIELDS = ("plan", *SIZE_FIELDS, *OPTION_FIELDS)
_ALIASES = {"supply_point": "point", "customer_id": "customer", "customer_type": "customer"}


class ConfirmField(forms.BooleanField):
    """A tick box for a condition of entry that the plan leaves to staff to check."""

    def __init__(self, item: Text) -> None:
        help_text = _("Confirm this when a contract takes up the plan. It is recorded with your name.")
        super().__init__(label=localised(item), help_text=help_text, required=False)
        self.item = item


def conditions_fields() -> dict[str, forms.Field]:
    """Form fields for the plan and all that any published plan asks for.

    A script shows only those of the chosen plan.
    """
    asked: dict[int, list[str]] = {}
    to_confirm: list[Text] = []
    for version in PlanVersion.objects.exclude(published_at=None):
        asked.setdefault(version.plan_id, []).extend(_asked_by(version.terms))
        to_confirm += version.terms.eligibility.confirm
    fields: dict[str, Any] = fields_for_model(Conditions, CONDITIONS_FIELDS)
    for name in (*SIZE_FIELDS, "power_factor", "certificate_origin"):
        empty_value = "" if name == "certificate_origin" else None
        fields[name] = ParsedField(
            PARSERS[name], empty_value=empty_value, label=field_label(Conditions, name), required=False
        )
    fields |= _sizing_fields()
    rates = dict.fromkeys(name for names in asked.values() for name in names if name.startswith(RATE_PREFIX))
    for name in sorted(rates, key=lambda name: name == RATE_PREFIX + CARBON_NEUTRAL_RATE):
        label = gettext("{rate} (yen)").format(rate=rate_label(name.removeprefix(RATE_PREFIX)))
        fields[name] = ParsedField(parse_rate, label=label, required=False)
    fields |= {_confirm_name(item): ConfirmField(item) for item in to_confirm}
    fields["plan"].queryset = Plan.objects.filter(pk__in=asked)
    fields["plan"].widget.attrs["data-plan-fields"] = json.dumps(asked)
    return {name: styled(field) for name, field in fields.items()}


def _sizing_fields() -> dict[str, forms.Field]:
    options = {
        "help_text": _("To have the size worked out from this, leave the size blank."),
        "required": False,
    }
    return {
        "breaker_amperes": ParsedField(PARSERS["breaker_amperes"], label=_("Main breaker (A)"), **options),
        "wiring": forms.ChoiceField(
            label=_("Wiring"), choices=[("", EMPTY), *Wiring.choices], required=False
        ),
        "connected_load_kva": ParsedField(
            PARSERS["connected_load_kva"], label=_("Connected load (kVA)"), **options
        ),
    }


def _asked_by(terms: Terms) -> list[str]:
    names = [RATE_PREFIX + name for name in terms.rate_names]
    names += map(_confirm_name, terms.eligibility.confirm)
    if takes_breaker(terms):
        names += ["breaker_amperes", "wiring"]
    if terms.size_symbol == "kVA":
        names.append("connected_load_kva")
    if terms.carbon_neutral:
        names.append(RATE_PREFIX + CARBON_NEUTRAL_RATE)
    return names + plan_fields(terms)


def _confirm_name(item: Text) -> str:
    return f"confirm_{crc32(item.ja.encode())}"


def selection_from(form: forms.BaseForm) -> PlanSelection:
    """Build the plan selection from a valid form with `conditions_fields` and an `exception_field`."""
    values = form.cleaned_data
    rates = {
        name.removeprefix(RATE_PREFIX): f"{price:f}"
        for name, price in values.items()
        if name.startswith(RATE_PREFIX) and price is not None
    }
    ticked = [field for name, field in form.fields.items() if values.get(name)]
    return PlanSelection(
        conditions=Conditions(rates=rates, **{name: values[name] for name in CONDITIONS_FIELDS}),
        breaker_amperes=values["breaker_amperes"],
        wiring=values["wiring"],
        connected_load_kva=values["connected_load_kva"],
        confirmed=[field.item for field in ticked if isinstance(field, ConfirmField)],
        exception=values["exception"],
    )


def working_note(selection: PlanSelection) -> str:
    """A line that shows how the size was worked out, or nothing if it was given outright."""
    return f"{gettext('Working of the size')}: {selection.working}" if selection.working else ""


def exception_field() -> forms.Field:
    return ParsedField(
        PARSERS["exception"],
        empty_value="",
        label=_("Reason for an exception"),
        help_text=_("Only to waive an eligibility rule or a one-year lock. It is recorded with your name."),
        required=False,
    )


class ContractForm(AccountForm):
    """The form for a contract's own fields. For a new contract the admin adds `conditions_fields`."""

    point = ParsedField(PARSERS["supply_point"], label=_("supply point number"))
    exception = exception_field()

    class Media:
        js = ["staff/plan-fields.js"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.instance.pk:
            self.initial["point"] = self.instance.supply_point.number

    def clean(self) -> None:
        super().clean()
        if self.errors:
            return
        if number := self.cleaned_data.get("point"):
            self.instance.supply_point = SupplyPoint.objects.filter(number=number).first() or SupplyPoint(
                number=number
            )
        contract = construct_instance(self, copy(self.instance))
        with refusals_as_errors(self, _ALIASES):
            if contract.pk:
                moves.review_amendment(contract, self.cleaned_data["exception"])
            else:
                moves.review_move_in(contract, selection_from(self))
