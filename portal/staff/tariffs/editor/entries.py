"""The kinds of value that a plan's terms are typed in."""

import re
from collections.abc import Mapping
from decimal import Decimal
from functools import partial
from typing import Any

from django import forms
from django.utils.dates import WEEKDAYS
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from common.errors import Refusal, excerpt
from common.values import parse_decimal, parse_int, parse_text, plain
from portal.staff.core.forms import ParsedField, Parser
from portal.staff.tariffs.editor.tree import Entry
from tariffs.terms.base import CODE_PATTERN, LARGEST_AMOUNT, RATE_NAME_PATTERN
from tariffs.terms.calendar import SLOTS_A_DAY, Holidays, slot_time

_FIGURE = {"class": "terms-figure", "autocomplete": "off"}


def _typed(
    key: str,
    label: StrOrPromise,
    parse: Parser,
    widget: forms.Widget,
    *,
    required: bool = True,
    empty: object = None,
    help: StrOrPromise = "",
    **options: Any,
) -> Entry:
    field = ParsedField(parse, empty_value=empty, label=label, required=required, help_text=help)
    field.widget = widget
    return Entry(key, field, **options)


def amount(
    key: str,
    label: StrOrPromise,
    *,
    least: int = 0,
    most: int = LARGEST_AMOUNT,
    places: int = 4,
    **options: Any,
) -> Entry:
    parse = partial(_parse_amount, least=least, most=most, places=places)
    return _typed(key, label, parse, forms.TextInput(_FIGURE), show=_show_amount, **options)


def price(key: str, label: StrOrPromise, **options: Any) -> Entry:
    """An entry for yen, or for the name of a price that each contract agrees."""
    return _typed(key, label, _parse_price, forms.TextInput(_FIGURE), show=_show_amount, **options)


def whole(key: str, label: StrOrPromise, least: int, most: int, **options: Any) -> Entry:
    parse = partial(parse_int, minimum=least, maximum=most)
    return _typed(key, label, parse, forms.TextInput(_FIGURE), show=_show_amount, **options)


def percent(key: str, label: StrOrPromise, **options: Any) -> Entry:
    return _typed(
        key,
        label,
        lambda typed: parse_decimal(typed, unit="%", places=2, minimum=0, maximum=100) / 100,
        forms.TextInput(_FIGURE),
        show=lambda ratio: f"{(ratio * 100).normalize():f}",
        **options,
    )


def text(key: str, label: StrOrPromise, longest: int, *, required: bool = False, **options: Any) -> Entry:
    widget = forms.Textarea({"rows": 3}) if longest > 200 else forms.TextInput()
    parse = partial(parse_text, max_length=longest)
    return _typed(key, label, parse, widget, required=required, empty="", **options)


def clause(**options: Any) -> Entry:
    return text("clause", _("Clause (optional)"), 60, **options)


def code(key: str) -> Entry:
    help = _("What files call it, in half-width letters, digits and _.")
    return _typed(key, _("Code"), _parse_code, forms.TextInput(), help=help)


class _SeasonSelect(forms.Select):
    """Always offers its own value. The page's script adds the seasons that the form names."""

    def optgroups(self, name: str, value: list[str], attrs: Any = None) -> Any:
        fixed = dict(self.choices)
        return forms.Select(
            choices=(fixed | {code: code for code in value if code and code not in fixed}).items()
        ).optgroups(name, value, attrs)


def season(key: str, label: StrOrPromise, fixed: Mapping[str, StrOrPromise]) -> Entry:
    """A choice of the `fixed` seasons and the plan's named ones."""
    widget = _SeasonSelect({"data-seasons": " ".join(fixed)}, list(fixed.items()))
    return _typed(key, label, _parse_code, widget)


def day_of_year(key: str, label: StrOrPromise) -> Entry:
    return _typed(key, label, _parse_day, forms.TextInput(), help=_("Month and day, such as 07-01."))


def days_of_year(key: str, label: StrOrPromise) -> Entry:
    return _typed(
        key,
        label,
        lambda typed: [_parse_day(day) for day in re.findall(r"[^,、 ]+", plain(typed))],
        forms.Textarea({"rows": 2}),
        required=False,
        empty=(),
        show=", ".join,
        help=_("Month and day, parted by commas: 01-02, 01-03, 12-31."),
    )


def choice(
    key: str,
    label: StrOrPromise,
    choices: Mapping[str, StrOrPromise],
    *,
    required: bool = True,
    **options: Any,
) -> Entry:
    return Entry(
        key, forms.ChoiceField(label=label, choices=list(choices.items()), required=required), **options
    )


def half_hour(key: str, label: StrOrPromise) -> Entry:
    return choice(key, label, {time: time for time in map(slot_time, range(SLOTS_A_DAY + 1))})


def switch(key: str, label: StrOrPromise, **options: Any) -> Entry:
    return Entry(key, forms.BooleanField(label=label, required=False), **options)


def weekdays(key: str, label: StrOrPromise) -> Entry:
    field = forms.TypedMultipleChoiceField(
        label=label, choices=WEEKDAYS, coerce=int, required=False, widget=forms.CheckboxSelectMultiple
    )
    return Entry(key, field, show=list)


def _parse_amount(typed: str, least: int = 0, most: int = LARGEST_AMOUNT, places: int = 4) -> Decimal:
    number = parse_decimal(typed, unit="円", places=places, minimum=least, maximum=most)
    return Decimal(f"{number:f}")


def _parse_code(typed: str) -> str:
    if not re.fullmatch(CODE_PATTERN, code := plain(typed)):
        raise Refusal(
            "“{value}” cannot be used. Write it like “{example}”.", value=excerpt(typed), example="my_code"
        )
    return code


def _parse_price(typed: str) -> Decimal | str:
    name = plain(typed)
    return name if re.fullmatch(RATE_NAME_PATTERN, name) else _parse_amount(typed)


def _show_amount(value: Decimal | int | str) -> str:
    return value if isinstance(value, str) else f"{Decimal(value):,f}"


def _parse_day(typed: str) -> str:
    match = re.fullmatch(r"(\d\d?)[-/月](\d\d?)日?", plain(typed), re.ASCII)
    if not match:
        raise Refusal("“{value}” is not a day of the year, written MM-DD.", value=excerpt(typed))
    return Holidays(dates=(f"{match[1]:0>2}-{match[2]:0>2}",)).dates[0]
