"""The sample bill beside the form: what staff can change about it, and its rows."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from typing import Any

from django import forms
from django.http import QueryDict
from django.utils.translation import gettext as _

from billing.previews.sample_bill import Sample, sample_bill, usual_month, usual_size
from billing.statements.wording import Row, word_bill
from common.errors import MissingInput, Refusal
from common.formats import yen
from common.months import format_month
from common.text import localised
from common.values import parse_decimal, parse_month_cell
from portal.staff.core.forms import ParsedField
from tariffs.terms import Terms
from tariffs.terms.fuel import FUEL_BLOCK
from tariffs.wording import rate_label

LARGEST = 1_000_000
_OPTION, _RATE, _UNIT = "option_", "rate_", "unit_"
_SPOT = "spot"


@dataclass
class SampleResult:
    """A bill's rows and total, or else what is `missing`."""

    missing: list[str] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    total: str = ""
    lacks_a_figure: bool = False


class SampleForm(forms.Form):
    """The contract, usage and monthly figures to try the terms on. A field not yet posted has its initial."""

    def __init__(self, terms: Terms, posted: QueryDict, today: date) -> None:
        self.terms = terms
        fields = dict(_contract_fields(terms, today)) | dict(_stand_in_fields(terms))
        data = {f"sample-{name}": posted.get(f"sample-{name}", each.initial) for name, each in fields.items()}
        super().__init__(data, prefix="sample", use_required_attribute=False)
        self.fields.update(fields)
        for each in fields.values():
            each.widget.attrs = {"autocomplete": "off"}

    @property
    def stand_ins(self) -> list[forms.BoundField]:
        return [each for each in self if each.name.startswith(_UNIT) or each.name == _SPOT]

    @property
    def contract(self) -> list[forms.BoundField]:
        return [each for each in self if each not in self.stand_ins]

    def result(self, code: str) -> SampleResult:
        """Price the terms. `code` is the plan whose stored monthly figures count."""
        if not self.is_valid():
            return SampleResult(
                [
                    _("{place}: {fault}").format(place=each.label, fault=each.errors[0])
                    for each in self
                    if each.errors
                ]
            )
        typed = self.cleaned_data
        sample = Sample(
            bill_month=typed["month"],
            kwh=typed["kwh"],
            size=typed.get(self.terms.size.unit) if self.terms.size else None,
            power_factor=typed.get("power_factor"),
            reserve=typed.get("reserve"),
            options=list(self._given(_OPTION)),
            rates=self._given(_RATE),
            units=self._given(_UNIT),
            spot_price=typed.get(_SPOT),
        )
        try:
            bill = sample_bill(self.terms, sample, code=code)
        except Refusal as refusal:
            return SampleResult([str(refusal)], lacks_a_figure=isinstance(refusal, MissingInput))
        worded = word_bill(bill)
        rows = [row for section in worded.sections for row in section.rows]
        return SampleResult(rows=[*rows, *worded.totals, *worded.points[-1:]], total=yen(bill.total))

    def _given(self, prefix: str) -> dict[str, Any]:
        return {
            name.removeprefix(prefix): value
            for name, value in self.cleaned_data.items()
            if name.startswith(prefix) and value is not None and value is not False
        }


def _number(
    label: str, initial: object = "", *, least: int = 0, places: int = 4, **options: Any
) -> forms.Field:
    parse = partial(parse_decimal, places=places, minimum=least, maximum=options.pop("most", LARGEST))
    return ParsedField(parse, label=label, initial=str(initial), **options)


def _contract_fields(terms: Terms, today: date) -> Iterator[tuple[str, forms.Field]]:
    yield (
        "month",
        ParsedField(parse_month_cell, label=_("bill month"), initial=format_month(usual_month(today))),
    )
    yield "kwh", _number(_("Usage (kWh)"), 0 if terms.is_reserve else 260, places=0, most=100 * LARGEST)
    if terms.size:
        sizes = {"amperes": _("contract current (A)"), "kva": _("contract capacity (kVA)")}
        yield (
            terms.size.unit,
            _number(sizes.get(terms.size.unit, _("contract power (kW)")), usual_size(terms)),
        )
    if terms.basic and terms.basic.base_power_factor:
        yield "power_factor", _number(_("Power factor (%)"), terms.basic.base_power_factor, least=1, most=100)
    if terms.basic and terms.is_reserve:
        names = {"line": _("Reserve line"), "source": _("Reserve source")}
        kinds = [(kind, names[kind]) for kind in terms.basic.reserve_shares]
        yield "reserve", forms.ChoiceField(label=_("Kind of reserve"), choices=kinds, initial=kinds[0][0])
    for name in terms.rate_names:
        yield _RATE + name, _number(_("Agreed for each contract ({rate})").format(rate=rate_label(name)))
    for code, option in terms.options.items():
        yield _OPTION + code, forms.BooleanField(label=localised(option.name), required=False)


def _stand_in_fields(terms: Terms) -> Iterator[tuple[str, forms.Field]]:
    signed = {
        figure.code: localised(figure.name) for figure in terms.figures if figure.name and not figure.window
    }
    if terms.fuel:
        block = {FUEL_BLOCK: _("Fuel adjustment of the minimum block (yen)")} if terms.block_kwh else {}
        signed = {"fuel": _("Fuel adjustment (yen/kWh)"), **block, **signed}
    for code, label in signed.items():
        yield _UNIT + code, _number(label, least=-LARGEST, required=False)
    if terms.follows_spot:
        yield _SPOT, _number(_("Spot price, all month (yen/kWh)"), places=2, most=999, required=False)
    yield _UNIT + "levy", _number(_("Renewable levy (yen/kWh)"), places=2, required=False)
    yield _UNIT + "government_discount", _number(_("Government discount (yen/kWh)"), places=2, required=False)
