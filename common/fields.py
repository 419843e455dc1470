"""Model and form fields for months, and inputs that take text, dates and numbers as files spell them."""

from collections.abc import Callable
from contextlib import suppress
from datetime import date
from typing import Any

from django import forms
from django.db import models

from common.errors import Refusal
from common.months import month_of
from common.values import parse_date, parse_decimal, parse_month_cell

_LONGEST_SPELLING = 100


def _respelled(value: Any, respell: Callable[[str], str]) -> Any:
    """Rewrite typed text as a Django field expects it. Unreadable text is left for the field to refuse."""
    if isinstance(value, str) and len(value) <= _LONGEST_SPELLING:
        with suppress(Refusal):
            return respell(value)
    return value


class ParsedText(forms.CharField):
    """Text that is read by a parser which raises `Refusal`. Left empty, it gives ""."""

    def __init__(self, parse: Callable[[str], Any], *, max_length: int = 300, **options: Any) -> None:
        super().__init__(max_length=max_length, **options)
        self.parse = parse

    def clean(self, value: Any) -> Any:
        text = super().clean(value)
        try:
            return self.parse(text) if text else ""
        except Refusal as refusal:
            raise forms.ValidationError(str(refusal)) from None


class FigureInput(forms.TextInput):
    """An input for numbers. It is a text box, as a number box turns down full-width digits and commas."""

    def __init__(self, attrs: dict[str, Any] | None = None) -> None:
        super().__init__({"inputmode": "decimal", **(attrs or {})})

    def value_from_datadict(self, data: Any, files: Any, name: str) -> Any:
        return _respelled(data.get(name), lambda text: f"{parse_decimal(text):f}")


class DayInput(forms.DateInput):
    input_type = "date"

    def __init__(self, attrs: dict[str, Any] | None = None) -> None:
        super().__init__(attrs, format="%Y-%m-%d")

    def value_from_datadict(self, data: Any, files: Any, name: str) -> Any:
        return _respelled(data.get(name), lambda text: parse_date(text).isoformat())


class MonthInput(forms.DateInput):
    input_type = "month"

    def __init__(self, attrs: dict[str, Any] | None = None) -> None:
        super().__init__({"placeholder": "YYYY-MM", **(attrs or {})}, format="%Y-%m")

    def value_from_datadict(self, data: Any, files: Any, name: str) -> Any:
        return _respelled(data.get(name), lambda text: f"{parse_month_cell(text):%Y-%m}")


class MonthFormField(forms.DateField):
    widget = MonthInput
    input_formats = ["%Y-%m", "%Y/%m", "%Y年%m月", "%Y-%m-%d"]

    def to_python(self, value: Any) -> date | None:
        day = super().to_python(value)
        return month_of(day) if day else None


class MonthField(models.DateField):
    """A calendar month, stored as its first day."""

    def formfield(self, *args: Any, **kwargs: Any) -> forms.Field | None:
        return super().formfield(*args, **{**kwargs, "form_class": MonthFormField})
