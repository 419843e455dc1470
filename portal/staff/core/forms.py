"""Form fields that read values as the importers do."""

from collections.abc import Callable
from datetime import date
from typing import Any

from django import forms
from unfold import widgets

from common.errors import Refusal
from common.fields import DayInput, FigureInput, MonthFormField, MonthInput
from common.values import parse_date

# Released under this module's name. New code imports both from `portal.web.forms`.
from portal.web.forms import add_refusal as add_refusal
from portal.web.forms import refusals_as_errors as refusals_as_errors

Parser = Callable[[str], Any]
LONGEST_INPUT = 1000


class ParsedField(forms.Field):
    """Text read by a parser that raises `Refusal`, such as those in `common.values`."""

    def __init__(self, parse: Parser, *, empty_value: object = None, **options: Any) -> None:
        super().__init__(widget=widgets.UnfoldAdminTextInputWidget, **options)
        self.parse = parse
        self.empty_value = empty_value

    def to_python(self, value: Any) -> Any:
        if not (value and value.strip()):
            return self.empty_value
        try:
            if len(value) > LONGEST_INPUT:
                raise Refusal("Enter at most {limit:,} characters.", limit=LONGEST_INPUT)
            return self.parse(value)
        except Refusal as refusal:
            raise forms.ValidationError(str(refusal)) from None


def styled(field: forms.Field) -> forms.Field:
    """Give a plain Django field the back office's look, and keep a date to the years that files may have."""
    if isinstance(field, forms.DateField):
        widget = MonthInput if isinstance(field, MonthFormField) else DayInput
        field.validators.append(_check_day)
        field.widget = widget({"class": " ".join(widgets.INPUT_CLASSES)})
        if widget is DayInput:
            # In English, Django would take 04/05/2026 for April.
            field.input_formats = ["%Y-%m-%d"]
    elif isinstance(field.widget, forms.NumberInput):
        field.widget = FigureInput({"class": " ".join(widgets.INPUT_CLASSES)})
    elif type(field.widget) is forms.Select:
        field.widget = widgets.UnfoldAdminSelectWidget(field.widget.attrs, field.widget.choices)
    elif isinstance(field, forms.FileField):
        # Unfold's script expects its own markup around every file input.
        field.widget = widgets.UnfoldAdminFileFieldWidget(field.widget.attrs)
    elif type(field.widget) is forms.CheckboxInput:
        field.widget = widgets.UnfoldBooleanSwitchWidget()
    else:
        field.widget.attrs.setdefault("class", " ".join(widgets.INPUT_CLASSES))
    return field


def _check_day(day: date) -> None:
    try:
        parse_date(day)
    except Refusal as refusal:
        raise forms.ValidationError(str(refusal)) from None
