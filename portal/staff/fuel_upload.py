"""Importing fuel prices from a file, in two steps: see what they give, then save them."""

import json
from datetime import date
from decimal import Decimal
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from django import forms
from django.core import signing
from django.core.files.uploadedfile import UploadedFile
from django.core.serializers.json import DjangoJSONEncoder
from django.http import HttpResponse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.previews.indices import change_indices, trying
from common.errors import Refusal
from portal.staff.action_page import ActionPage
from portal.staff.components import Alert, Panel, Table, field_label, field_text
from portal.staff.forms import refusals_as_errors
from portal.staff.index_review import CONFIRMED, invoice_panels, jump_panels, review_page, unit_panels
from tariffs.fuel_import import FUELS, Windows, read_fuel_prices, store_fuel_prices
from tariffs.jumps import jumps
from tariffs.models import FuelPrices

LARGEST_UPLOAD_MB = 2
MONTHS_SHOWN = 6
_signer = partial(signing.Signer, salt="fuel prices")


class UploadForm(forms.Form):
    file = forms.FileField(label=_("File of fuel prices"), help_text=_("CSV, TSV or xlsx."))


class ReviewedForm(forms.Form):
    """Carries the prices that were shown, so that the file need not be kept or sent again."""

    windows = forms.CharField(widget=forms.HiddenInput)

    def clean_windows(self) -> Windows:
        try:
            rows = json.loads(_signer().unsign(self.cleaned_data["windows"]))
        except signing.BadSignature:
            raise forms.ValidationError(gettext("Please upload the file again.")) from None
        return {
            date.fromisoformat(start): values | {fuel: Decimal(values[fuel]) for fuel in FUELS}
            for start, values in rows
        }


class ImportFuelPrices(ActionPage):
    slug = "import"
    title = _("Import from a file")
    explanation = _(
        "The columns are window_start, window_end, crude, lng, coal and, if you like, source."
        " You will see each plan's unit before anything is saved."
    )
    permission = "tariffs.change_fuelprices"
    per_record = False

    def get_form_class(self) -> type[forms.Form]:
        return ReviewedForm if CONFIRMED in self.request.POST else UploadForm

    def form_valid(self, form: Any) -> HttpResponse:
        if isinstance(form, ReviewedForm):
            return super().form_valid(form)
        with refusals_as_errors(form):
            windows = _read_upload(form.cleaned_data["file"])
            signed = _signer().sign(json.dumps(list(windows.items()), cls=DjangoJSONEncoder))
            panels = self._review(windows)
            return review_page(
                self.model_admin, self.request, panels, [("windows", signed)], gettext("Confirm and save")
            )
        return self.form_invalid(form)

    def perform(self, form: ReviewedForm) -> str:
        store = partial(store_fuel_prices, windows=form.cleaned_data["windows"])
        result, _invoices = change_indices(change=store, now=timezone.now())
        return result.summary

    def _review(self, windows: Windows) -> list[Panel]:
        with trying(partial(store_fuel_prices, windows=windows)) as (result, invoices):
            panels: list[Panel] = [
                Alert(result.summary),
                *jump_panels([jump for window in result.written for jump in jumps(window)]),
                *invoice_panels(self.request, invoices),
            ]
            if result.written:
                panels += [_prices_table(result.written), *unit_panels(result.written[-MONTHS_SHOWN:])]
        return panels


def _prices_table(windows: list[FuelPrices]) -> Table:
    headings = [gettext("Three months averaged"), *(field_label(FuelPrices, fuel) for fuel in FUELS)]
    rows = [[window, *(field_text(window, fuel) for fuel in FUELS)] for window in windows]
    return Table(_("Prices to be saved"), headings, rows, figures=[1, 2, 3])


def _read_upload(upload: UploadedFile) -> Windows:
    if (upload.size or 0) > LARGEST_UPLOAD_MB * 2**20:
        raise Refusal(
            "A file of fuel prices can be at most {limit} MB.", field="file", limit=LARGEST_UPLOAD_MB
        )
    with TemporaryDirectory() as folder:
        path = Path(folder) / "upload"
        path.write_bytes(upload.read())
        return read_fuel_prices(path=path, name=upload.name or "")
