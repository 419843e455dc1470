"""The pages on which a file is sent, one for each importer."""

from typing import Any, ClassVar, cast

from django import forms
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect
from django.template.defaultfilters import filesizeformat
from django.utils import timezone
from django.utils.decorators import method_decorator
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.csrf import csrf_exempt, csrf_protect

from billing.metering.models import SplitSupply
from billing.uploads.blank_forms import BLANK_FORMS
from billing.uploads.importers import IMPORTERS
from billing.uploads.models import Upload
from billing.uploads.receiving import check_size, may_import, receive_upload
from common.errors import Refusal
from common.values import parse_supply_point
from portal.staff.core.action_page import ActionPage
from portal.staff.core.base import StaffAdmin
from portal.staff.core.components import Alert, Button, admin_url
from portal.staff.core.forms import ParsedField
from portal.web.forms import refusals_as_errors

# What a request holds besides its file.
_ENVELOPE_BYTES = 10_000


class FileForm(forms.Form):
    file = forms.FileField(label=_("File to import"))


class UsageFileForm(FileForm):
    supply_point = ParsedField(
        parse_supply_point,
        empty_value="",
        label=_("Supply point number"),
        help_text=_("Only for a file that names no supply point."),
        required=False,
    )
    split_supply = forms.ChoiceField(
        choices=[("", _("Leave those supply points out")), *SplitSupply.choices],
        label=_("Split supply"),
        help_text=_(
            "Which to bill where the grid operator's message gives two different figures for a supply point."
            " Ask the grid operator if you are not sure."
        ),
        required=False,
    )


class SendPage(ActionPage):
    """The form for one `kind` of file. It goes on to the upload's own page."""

    kind: ClassVar[Upload.Kind]
    per_record = False
    form_class = FileForm
    template_name = "admin/staff/upload.html"

    # The CSRF check reads the whole body, so it waits until the sender and the size have been checked.
    @method_decorator(csrf_exempt)
    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        if not may_import(request.user, self.kind):
            raise PermissionDenied
        length = request.headers.get("Content-Length", "")
        try:
            check_size(self.kind, int(length) - _ENVELOPE_BYTES if length.isdecimal() else 0)
        except Refusal as refusal:
            return self._too_large(refusal)
        return csrf_protect(super().dispatch)(request, *args, **kwargs)

    @property
    def permission(self) -> str:  # type: ignore[override]
        return IMPORTERS[self.kind].permissions[0]

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        largest = IMPORTERS[self.kind].largest_bytes
        context = super().get_context_data(**kwargs)
        note = gettext("Up to {limit}. Nothing is imported until you confirm on the next page.")
        context["form"].fields["file"].help_text = note.format(limit=filesizeformat(largest))
        return context | {
            "largest": largest,
            "too_large": gettext("The file is larger than {limit}.").format(limit=filesizeformat(largest)),
            "buttons": [
                Button(form.title, admin_url(Upload, "template", name))
                for name, form in BLANK_FORMS.items()
                if form.kind == self.kind
            ],
        }

    def form_valid(self, form: forms.BaseForm) -> HttpResponse:
        with refusals_as_errors(form):
            upload = receive_upload(
                kind=self.kind,
                user=cast(User, self.request.user),
                origin=Upload.Origin.ADMIN,
                now=timezone.now(),
                **form.cleaned_data,
            )
            return redirect(admin_url(upload, "change", upload.pk))
        return self.form_invalid(form)

    def _too_large(self, refusal: Refusal) -> HttpResponse:
        self.request.method = "GET"  # So that nothing on the way reads the body.
        context = self.get_context_data() | {"panels": [Alert(str(refusal), "danger")]}
        return self.render_to_response(context, status=413)


class SendUsage(SendPage):
    slug = kind = Upload.Kind.USAGE
    title = _("Upload meter data")
    explanation = _(
        "Half-hours, hours or period totals in CSV, TSV, xlsx or xls, or the grid operator's message"
        " in XML or ZIP. The layout is recognised by itself."
    )
    form_class = UsageFileForm


class SendContracts(SendPage):
    slug = kind = Upload.Kind.CONTRACTS
    title = _("Upload contracts")
    explanation = _(
        "A row for each contract, in CSV, TSV, xlsx or xls. A new contract needs the template's first nine"
        " columns, and the others as its plan requires. Delete the columns that you do not use."
    )


class SendFuelPrices(SendPage):
    slug = kind = Upload.Kind.FUEL_PRICES
    title = _("Upload fuel prices")
    explanation = _(
        "A row for each three months, in CSV, TSV, xlsx or xls: the first and last month, then yen per kl"
        " of crude and per tonne of LNG and coal. You will see each plan's unit before anything is saved."
    )


class SendSpotPrices(SendPage):
    slug = kind = Upload.Kind.SPOT_PRICES
    title = _("Upload spot prices")
    explanation = _(
        "JEPX's spot_summary file for a fiscal year, as downloaded or saved from Excel."
        " Send it again as it grows: days that are already in stay as they are, unless a price differs."
    )


class SendPayments(SendPage):
    slug = kind = Upload.Kind.PAYMENTS
    title = _("Upload payments")
    explanation = _(
        "The bank's Zengin debit results, a bank statement, or a list of invoice number, date and amount."
    )


class SendBalances(SendPage):
    slug = kind = Upload.Kind.BALANCES
    title = _("Upload balances carried over")
    explanation = _(
        "A row for each bill that the former system left open: contract ID, its number, due date and what is"
        " still owed. Credit is negative. Points that were not yet sent go in a further column."
    )


SEND_PAGES = (SendUsage, SendContracts, SendFuelPrices, SendSpotPrices, SendPayments, SendBalances)


def upload_buttons(request: HttpRequest, *kinds: str) -> list[Button]:
    return [
        Button(page.title, admin_url(Upload, page.slug))
        for page in SEND_PAGES
        if page.kind in kinds and may_import(request.user, page.kind)
    ]


class OffersUpload(StaffAdmin):
    """An admin whose list has a button to upload more of its records."""

    upload_kind: ClassVar[Upload.Kind]

    def buttons(self, request: HttpRequest, record: Any) -> list[Button]:
        return super().buttons(request, record) + (
            [] if record else upload_buttons(request, self.upload_kind)
        )
