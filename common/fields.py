"""Model and form fields for calendar months."""

from datetime import date
from typing import Any

from django import forms
from django.db import models

from common.months import month_of


class MonthInput(forms.DateInput):
    input_type = "month"

    def __init__(self, attrs: dict[str, Any] | None = None) -> None:
        super().__init__({"placeholder": "YYYY-MM", **(attrs or {})}, format="%Y-%m")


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
