"""The form on which staff try each way of estimating usage, and record the one agreed."""

from collections.abc import Callable
from datetime import date
from functools import partial
from typing import Any, get_args

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.parsers import parse_line
from billing.metering.estimates import methods
from billing.metering.estimates.workings import AgreedBand, AgreedUsage, Estimate, Load, Method
from billing.metering.models import LARGEST_KWH, UsageAgreement
from billing.workflows.estimating import Estimator
from common.errors import Refusal
from common.fields import MonthFormField
from common.text import localised
from common.values import parse_decimal, parse_int, parse_text
from portal.staff.core.components import field_label
from portal.staff.core.forms import ParsedField

MOST_LOADS = 20
SPARE_LOADS = 3
LOAD_COLUMNS = ("name", "kw", "hours")
CONSENT_FIELDS = ("agreed_by", "agreed_on", "channel", "note")

_kwh = partial(parse_decimal, unit="kwh", places=3, minimum=0, maximum=LARGEST_KWH)
_kw = partial(parse_decimal, unit="kw", places=3, minimum=0, maximum=1_000_000)
_percent = partial(parse_decimal, unit="%", places=3, maximum=100)
_optional = partial(ParsedField, required=False)
_label = partial(field_label, UsageAgreement)


class MonthForm(forms.Form):
    month = MonthFormField(label=_("bill month"))


class WithdrawalForm(forms.Form):
    reason = ParsedField(partial(parse_text, max_length=500), label=_("reason for withdrawing"))


class AgreementForm(forms.Form):
    """The inputs of every method of estimating, and the customer's consent to one.

    While `comparing`, nothing is required. `choice` is a method with the kWh that staff saw for it.
    """

    choice = forms.CharField(max_length=40, error_messages={"required": _("Choose the method agreed.")})
    replacement_kwh = _optional(_kwh, label=_("Usage on the replacement meter (kWh)"))
    replacement_days = _optional(partial(parse_int, minimum=1, maximum=366), label=_("Days that it measured"))
    reference_kwh = _optional(_kwh, label=_("Usage on the reference meter (kWh)"))
    metered_kwh = _optional(_kwh, label=_("Usage on the faulty meter (kWh)"))
    error_percent = _optional(
        partial(_percent, minimum=-100),
        label=_("Error rate (%)"),
        help_text=_("Positive if the meter ran fast, negative if slow."),
    )
    onset = forms.ChoiceField(
        label=_("When the error began"),
        required=False,
        choices=[
            ("", ""),
            ("known", _("Known to be by the start of this period")),
            ("request", _("Unknown: tested at the customer's request")),
            ("discovery", _("Unknown: found by the grid operator")),
        ],
    )
    raised_on = forms.DateField(label=_("Day of the request or discovery"), required=False)

    def __init__(self, *args: Any, estimator: Estimator, comparing: bool, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.estimator = estimator
        used = [row for row in range(MOST_LOADS) if any(map(self.data.get, _load_names(row)))]
        self.load_rows = range(min(max(used, default=-1) + 1 + SPARE_LOADS, MOST_LOADS))
        self.figure_fields = self._figure_fields()
        self.fields |= self._load_fields() | self.figure_fields | _consent_fields()
        for field in self.fields.values():
            field.required &= not comparing

    def _load_fields(self) -> dict[str, forms.Field]:
        columns: list[tuple[Callable[[str], Any], str]] = [
            (partial(parse_line, max_length=30), gettext("Name of the equipment")),
            (_kw, gettext("Rated input (kW)")),
            (
                partial(parse_decimal, places=2, minimum=0, maximum=10_000),
                gettext("Hours used in the period"),
            ),
        ]
        return {
            name: _optional(parse, label=label)
            for row in self.load_rows
            for name, (parse, label) in zip(_load_names(row), columns, strict=True)
        }

    def _figure_fields(self) -> dict[str, forms.Field]:
        whole_kwh = partial(parse_int, unit="kwh", minimum=0, maximum=LARGEST_KWH)
        fields: dict[str, forms.Field] = {
            f"band_{index}": _optional(whole_kwh, label=f"{localised(name)} (kWh)")
            for index, name in enumerate(self.estimator.bands)
            if self.estimator.band_occurs(index)
        }
        if self.estimator.needs_peak:
            fields["peak_kw"] = _optional(_kw, label=_label("peak_kw"))
        if self.estimator.needs_power_factor:
            fields["power_factor"] = _optional(partial(_percent, minimum=0), label=_label("power_factor"))
        return fields

    def sections(self) -> list[tuple[object, list[forms.BoundField]]]:
        """The inputs of the methods that need some, then whatever else the plan needs agreed."""
        labels = UsageAgreement.Method
        sections: list[tuple[object, list[str]]] = [
            (labels.EQUIPMENT.label, [name for row in self.load_rows for name in _load_names(row)]),
            (labels.REPLACEMENT.label, ["replacement_kwh", "replacement_days"]),
            (labels.REFERENCE.label, ["reference_kwh"]),
            (labels.ERROR_RATE.label, ["metered_kwh", "error_percent", "onset", "raised_on"]),
            (_("Other figures that this plan needs agreed"), list(self.figure_fields)),
        ]
        return [(title, [self[name] for name in names]) for title, names in sections if names]

    def consent(self) -> list[forms.BoundField]:
        return [self[name] for name in CONSENT_FIELDS]

    def estimate(self, method: Method) -> Estimate:
        """Estimate by one method from the inputs so far. Raises `Refusal` if it cannot be used."""
        days, end = self.estimator.days, self.estimator.period.end
        match method:
            case "equipment":
                return methods.from_equipment(self._loads(), days)
            case "replacement":
                kwh, measured_days = self._given("replacement_kwh", "replacement_days")
                return methods.from_replacement_meter(kwh, measured_days, days)
            case "reference":
                return methods.from_reference_meter(*self._given("reference_kwh"))
            case "error_rate":
                kwh, percent, onset = self._given("metered_kwh", "error_percent", "onset")
                return methods.from_error_rate(kwh, percent, onset, self._value("raised_on"), end)
        return self.estimator.from_history(method)

    def chosen(self) -> Estimate:
        """The estimate that staff chose. Refuses it if its kWh has changed since they saw it."""
        for method in get_args(Method):
            if self.cleaned_data["choice"].startswith(f"{method}:"):
                estimate = self.estimate(method)
                if choice_of(estimate) == self.cleaned_data["choice"]:
                    return estimate
        raise Refusal("The result has changed since it was shown. Check it and choose again.")

    def usage(self, estimate: Estimate, agreed_on: date) -> AgreedUsage:
        bands = [
            (name, self._value(f"band_{index}") if f"band_{index}" in self.fields else 0)
            for index, name in enumerate(self.estimator.bands)
        ]
        agreed = tuple(AgreedBand(name, kwh) for name, kwh in bands if kwh is not None)
        return AgreedUsage(estimate, agreed_on, agreed, self._value("peak_kw"), self._value("power_factor"))

    def _loads(self) -> list[Load]:
        rows = [
            row for row in self.load_rows if any(self.data.get(name, "").strip() for name in _load_names(row))
        ]
        return [Load(*self._given(*_load_names(row))) for row in rows or [0]]

    def _given(self, *names: str) -> list[Any]:
        if missing := [str(self[name].label) for name in names if self._value(name) in (None, "")]:
            raise Refusal("To be entered below: {fields}", fields=" / ".join(missing))
        return [self._value(name) for name in names]

    def _value(self, name: str) -> Any:
        return getattr(self, "cleaned_data", self.initial).get(name)


def choice_of(estimate: Estimate) -> str:
    """The value of the form's `choice` that stands for this estimate."""
    return f"{estimate.method}:{estimate.kwh}"


def _load_names(row: int) -> list[str]:
    return [f"load_{row}_{column}" for column in LOAD_COLUMNS]


def _consent_fields() -> dict[str, forms.Field]:
    return {
        "agreed_by": ParsedField(partial(parse_line, max_length=100), label=_label("agreed_by")),
        "agreed_on": forms.DateField(label=_label("agreed_on")),
        "channel": forms.ChoiceField(
            label=_label("channel"), choices=[("", ""), *UsageAgreement.Channel.choices]
        ),
        "note": _optional(partial(parse_text, max_length=500), empty_value="", label=_label("note")),
    }
