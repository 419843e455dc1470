"""Showing a `Refusal` as an error of a form."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from django import forms

from common.errors import Refusal


def add_refusal(form: forms.BaseForm, refusal: Refusal, aliases: Mapping[str, str] | None = None) -> None:
    """Show a refusal at the field it names, or above the form. `aliases` maps its names to the form's."""
    name = (aliases or {}).get(refusal.field, refusal.field)
    form.add_error(name if name in form.fields else None, str(refusal))


@contextmanager
def refusals_as_errors(form: forms.BaseForm, aliases: Mapping[str, str] | None = None) -> Iterator[None]:
    """Catch a `Refusal` raised in the block, and add it to the form's errors."""
    try:
        yield
    except Refusal as refusal:
        add_refusal(form, refusal, aliases)
