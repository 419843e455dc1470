"""What a customer fills in to move out."""

from datetime import date, timedelta
from typing import Any

from django import forms
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.forwarding import read_forwarding
from billing.notices.models import CustomerRequest
from billing.notices.request_input import ChangeRequestInput
from billing.notices.requests import FURTHEST_AHEAD
from common.errors import Refusal
from common.fields import DayInput
from common.values import parse_date
from portal.web.forms import refusals_as_errors

ONE_DAY = timedelta(1)


class MoveForm(forms.Form):
    last_day = forms.DateField(
        label=_("Last day of use"),
        help_text=_("The last day on which you need electricity here, such as the day of your move."),
        widget=DayInput,
    )
    forwarding_postcode = forms.CharField(
        label=_("Postcode"), required=False, max_length=20, widget=forms.TextInput({"inputmode": "numeric"})
    )
    forwarding_address = forms.CharField(
        label=_("Address, with building and room"), required=False, max_length=200
    )
    forwarding_phone = forms.CharField(
        label=_("Phone number, if it changes"), required=False, max_length=30, widget=forms.TelInput
    )
    new_supply = forms.BooleanField(label=_("I want your electricity at my new address too"), required=False)

    def __init__(self, data: Any = None, *, end: date | None = None) -> None:
        # The first release's form sent the end of supply, which is the day after.
        if data and "last_day" not in data and (sent := _day_or_none(data)):
            data = {"last_day": str(sent - ONE_DAY)}
        super().__init__(data, initial={"last_day": end and end - ONE_DAY})

    def clean_last_day(self) -> date:
        day, today = self.cleaned_data["last_day"], timezone.localdate()
        if not today <= day < today + FURTHEST_AHEAD:
            raise forms.ValidationError(
                gettext(
                    "Choose a day from today up to two years ahead. If you have already left, contact us."
                )
            )
        return day

    def clean(self) -> dict[str, Any]:
        if not self.errors.keys() - {"last_day"}:
            with refusals_as_errors(self):
                self.cleaned_data |= read_forwarding(self.cleaned_data)
        return self.cleaned_data

    def request_input(self) -> ChangeRequestInput:
        given = dict(self.cleaned_data)
        del given["new_supply"]
        end = given.pop("last_day") + ONE_DAY
        return ChangeRequestInput(kind=CustomerRequest.Kind.MOVE_OUT, wished_on=end, **given)


def _day_or_none(data: Any) -> date | None:
    try:
        return parse_date(data.get("wished_on", ""))
    except Refusal:
        return None
