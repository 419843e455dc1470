"""The fields that the simulator and the application share."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from billing.contracts.parsers import parse_email
from billing.signup.price_list import ListedPlan
from common.fields import ParsedText
from common.formats import quantity
from tariffs.terms.size import UNIT_SYMBOLS
from tariffs.wording.words import size_name

NUMERIC = {"inputmode": "numeric", "autocomplete": "off"}


def size_key(listed: ListedPlan, size: Decimal) -> str:
    """A size as it stands in a form or an address, such as 30A."""
    return f"{size}{listed.terms.size_symbol}"


def size_choices(plans: Iterable[ListedPlan]) -> list[tuple[Any, Any]]:
    """Every size that any of these plans has, grouped by unit."""
    by_unit: dict[str, dict[Decimal, str]] = {unit: {} for unit in (*UNIT_SYMBOLS.values(), "")}
    for listed in plans:
        by_unit[listed.terms.size_symbol] |= {size: size_key(listed, size) for size in listed.sizes}
    groups = [
        (
            size_name(unit),
            [(keys[size], quantity(size, unit)) for size in sorted(keys)],
        )
        for unit, keys in by_unit.items()
        if keys
    ]
    return [("", _("Please choose")), *groups]


def size_field(listed: ListedPlan) -> forms.Field:
    """A choice among the plan's sizes, which gives a `Decimal`."""
    sizes = {size_key(listed, size): size for size in listed.sizes}
    return forms.TypedChoiceField(
        label=size_name(listed.terms.size_symbol),
        help_text=_("On this plan it follows your highest half-hour of the last 12 months.")
        if listed.follows_demand
        else _("It is on the meter-reading slip or the main breaker."),
        choices=size_choices([listed]),
        coerce=sizes.get,
    )


def text_field(
    parse: Callable[[str], Any], label: Any, attrs: dict[str, str] | None = None, **options: Any
) -> ParsedText:
    return ParsedText(parse, label=label, widget=forms.TextInput(attrs), **options)


def email_field(**options: Any) -> ParsedText:
    attrs = {"inputmode": "email", "autocomplete": "email", "autocapitalize": "none"}
    return text_field(lambda text: parse_email(text).lower(), _("Your e-mail address"), attrs, **options)
