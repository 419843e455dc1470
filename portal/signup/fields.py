"""The fields that the simulator and the application share."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from billing.contracts.parsers import parse_email
from billing.signup.price_list import ListedPlan
from common.errors import Refusal
from common.formats import quantity
from portal.customer.sizes import size_name
from tariffs.terms.size import UNIT_SYMBOLS

NUMERIC = {"inputmode": "numeric", "autocomplete": "off"}


def size_key(listed: ListedPlan, size: Decimal) -> str:
    """A size as it stands in a form or an address, such as 30A."""
    return f"{size}{UNIT_SYMBOLS[listed.terms.size.unit]}"


def size_choices(plans: Iterable[ListedPlan]) -> list[tuple[Any, Any]]:
    """Every size that any of these plans has, grouped by unit."""
    by_unit: dict[str, dict[Decimal, str]] = {unit: {} for unit in UNIT_SYMBOLS}
    for listed in plans:
        by_unit[listed.terms.size.unit] |= {size: size_key(listed, size) for size in listed.sizes}
    groups = [
        (
            size_name(UNIT_SYMBOLS[unit]),
            [(keys[size], quantity(size, UNIT_SYMBOLS[unit])) for size in sorted(keys)],
        )
        for unit, keys in by_unit.items()
        if keys
    ]
    return [("", _("Please choose")), *groups]


def size_field(listed: ListedPlan) -> forms.Field:
    """A choice among the plan's sizes, which gives a `Decimal`."""
    sizes = {size_key(listed, size): size for size in listed.sizes}
    return forms.TypedChoiceField(
        label=size_name(UNIT_SYMBOLS[listed.terms.size.unit]),
        help_text=_("On this plan it follows your highest half-hour of the last 12 months.")
        if listed.follows_demand
        else _("It is on the meter-reading slip or the main breaker."),
        choices=size_choices([listed]),
        coerce=sizes.get,
    )


class TextField(forms.CharField):
    """One line of text, read by a parser that raises `Refusal`."""

    def __init__(
        self, parse: Callable[[str], Any], label: Any, attrs: dict[str, str] | None = None, **options: Any
    ) -> None:
        super().__init__(label=label, max_length=300, widget=forms.TextInput(attrs), **options)
        self.parse = parse

    def clean(self, value: Any) -> Any:
        text = super().clean(value)
        try:
            return self.parse(text) if text else ""
        except Refusal as refusal:
            raise forms.ValidationError(str(refusal)) from None


def email_field(**options: Any) -> TextField:
    attrs = {"inputmode": "email", "autocomplete": "email", "autocapitalize": "none"}
    return TextField(lambda text: parse_email(text).lower(), _("Your e-mail address"), attrs, **options)
