"""Forms for a contract and its conditions, judged by the rules that the import follows."""

import json
from copy import copy
from datetime import date
from typing import Any

from django import forms
from django.db import transaction
from django.forms.models import construct_instance, fields_for_model
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.changes import move_start
from billing.contracts.importing.columns import PARSERS, RATE_PREFIX, parse_rate
from billing.contracts.models import Conditions, Contract, SupplyPoint
from billing.contracts.records import Record, load_register
from billing.contracts.review import review_contract
from billing.contracts.rules import SIZE_FIELDS
from common.errors import Refusal
from portal.staff.components import field_label
from portal.staff.forms import ParsedField, add_refusal, refusals_as_errors, styled
from tariffs.book import TariffBook
from tariffs.models import Plan, PlanVersion
from tariffs.terms import Terms
from tariffs.terms.plan import CARBON_NEUTRAL_RATE
from tariffs.wording import rate_label

_NEUTRAL_FIELDS = ("carbon_neutral", "certificate", "certificate_origin")
CONDITIONS_FIELDS = ("plan", *SIZE_FIELDS, "reserve", "procurement_exempt", *_NEUTRAL_FIELDS)
_ALIASES = {"supply_point": "point", "customer_id": "customer", "customer_type": "customer"}


def conditions_fields() -> dict[str, forms.Field]:
    """The plan, and whatever any published plan asks for. The browser shows those of the chosen one."""
    asked: dict[int, list[str]] = {}
    for version in PlanVersion.objects.exclude(published_at=None):
        asked.setdefault(version.plan_id, []).extend(_asked_by(version.terms))
    fields: dict[str, Any] = fields_for_model(Conditions, CONDITIONS_FIELDS)
    for name in (*SIZE_FIELDS, "certificate_origin"):
        empty_value = None if name in SIZE_FIELDS else ""
        fields[name] = ParsedField(
            PARSERS[name], empty_value=empty_value, label=field_label(Conditions, name), required=False
        )
    rates = dict.fromkeys(name for names in asked.values() for name in names if name.startswith(RATE_PREFIX))
    for name in sorted(rates, key=lambda name: name == RATE_PREFIX + CARBON_NEUTRAL_RATE):
        label = gettext("{rate} (yen)").format(rate=rate_label(name.removeprefix(RATE_PREFIX)))
        fields[name] = ParsedField(parse_rate, label=label, required=False)
    fields["plan"].queryset = Plan.objects.filter(pk__in=asked)
    fields["plan"].widget.attrs["data-plan-fields"] = json.dumps(asked)
    return {name: styled(field) for name, field in fields.items()}


def _asked_by(terms: Terms) -> list[str]:
    names = [RATE_PREFIX + name for name in terms.rate_names]
    if terms.size.basis != "demand":
        names.append(terms.size.unit)
    if terms.is_reserve:
        names.append("reserve")
    if terms.procurement:
        names.append("procurement_exempt")
    if terms.carbon_neutral:
        names += [*_NEUTRAL_FIELDS, RATE_PREFIX + CARBON_NEUTRAL_RATE]
    return names


def conditions_from(values: dict[str, Any], effective_from: date) -> Conditions:
    rates = {
        name.removeprefix(RATE_PREFIX): f"{price:f}"
        for name, price in values.items()
        if name.startswith(RATE_PREFIX) and price is not None
    }
    return Conditions(
        effective_from=effective_from, rates=rates, **{name: values[name] for name in CONDITIONS_FIELDS}
    )


def exception_field() -> forms.Field:
    return ParsedField(
        PARSERS["exception"],
        label=_("Reason for an exception"),
        help_text=_("Only to accept a contract that the plan is not open to. It is recorded with your name."),
        required=False,
    )


@transaction.atomic
def locked_record(contract: Contract) -> Record:
    """The contract as stored, locked until any surrounding transaction ends."""
    return load_register(contracts=[contract.code], customers=[], points=[]).records[contract.code]


def save_dated_rows(*, contract: Contract, relation: str, rows: list[Any]) -> None:
    """Make `rows` the whole of the contract's conditions or reliefs."""
    getattr(contract, relation).exclude(pk__in=[row.pk for row in rows if row.pk]).delete()
    for row in rows:
        if row.pk is None:
            row.contract = contract
            row.save()


def record_exceptions(*, contract: Contract, rules: list[str], reason: str, recorded_by: str) -> None:
    for rule in rules:
        contract.exceptions.create(
            rule=rule, reason=reason, recorded_by=recorded_by, recorded_at=timezone.now()
        )


class ContractForm(forms.ModelForm):
    """A new contract's form also has `conditions_fields`. Once valid, it holds the rows to save with it."""

    point = ParsedField(PARSERS["supply_point"], label=_("supply point number"))
    exception = exception_field()

    record: Record
    breaches: dict[str, Refusal]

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
        with refusals_as_errors(self, _ALIASES):
            self._review(construct_instance(self, copy(self.instance)))
        if not self.errors and not self.cleaned_data["exception"]:
            for breach in self.breaches.values():
                add_refusal(self, breach, _ALIASES)

    def _review(self, contract: Contract) -> None:
        if contract.pk:
            record = locked_record(contract)
            former, record.contract = record.contract.start, contract
            if contract.start != former:
                move_start(record, former=former)
        else:
            if Contract.objects.filter(code=contract.code).exists():
                raise Refusal("Another contract has this ID.", field="code")
            record = Record(contract, [conditions_from(self.cleaned_data, contract.start)])
        self.record, self.breaches, book = record, {}, TariffBook()
        unbilled = record.billed.until if record.billed else contract.start
        current = [row for _start, end, row in record.spans() if end > unbilled]
        for conditions in current or record.conditions[-1:]:
            self.breaches |= review_contract(contract, conditions, book)

    def save_related_rows(self, *, recorded_by: str) -> None:
        contract = self.instance
        save_dated_rows(contract=contract, relation="conditions", rows=self.record.conditions)
        save_dated_rows(contract=contract, relation="reliefs", rows=self.record.reliefs)
        record_exceptions(
            contract=contract,
            rules=list(self.breaches),
            reason=self.cleaned_data["exception"],
            recorded_by=recorded_by,
        )
