"""What a customer fills in to ask for a change."""

from datetime import date
from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest
from django.utils import timezone
from django.utils.text import format_lazy
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import Contract
from billing.contracts.models.contracts import LONGEST_NICKNAME
from billing.notices.models import CustomerRequest, Notice
from billing.notices.request_input import ChangeRequestInput, plans_on_offer
from billing.notices.requests import make_request
from common import formats
from common.errors import Refusal
from common.fields import DayInput, FigureInput
from portal.customer.plan_options import Offer
from portal.web.forms import add_refusal
from tariffs.models import Plan

_DAY_INPUT = DayInput()


class RequestForm(forms.Form):
    """The base of the requests for a change. Each has a `wished_on`."""

    kind: str
    has_choices = True

    def __init__(self, *args: Any, contract: Contract, day: date | None, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.contract = contract
        self.fields["wished_on"].initial = day

    def request_input(self) -> ChangeRequestInput:
        return ChangeRequestInput(kind=self.kind, **self.cleaned_data)

    def submit(self, request: HttpRequest, notice: Notice | None = None) -> bool:
        """Record the request and tell the customer so. False if the form is unsent, invalid or refused."""
        if self.is_valid():
            try:
                make_request(
                    contract=self.contract, wish=self.request_input(), notice=notice, now=timezone.now()
                )
            except Refusal as refusal:
                if isinstance(day := refusal.params.get("day"), date):
                    refusal.params["day"] = formats.long_date(day)
                add_refusal(self, refusal)
            else:
                messages.success(request, gettext("We have your request, and will answer by e-mail."))
                return True
        return False


class PlanChangeForm(RequestForm):
    kind = CustomerRequest.Kind.PLAN
    title = _("Ask to change plan")
    field_order = ["plan", "size", "wished_on"]

    plan = forms.TypedChoiceField(
        label=_("New plan"), coerce=lambda code: Plan.objects.get(code=code), widget=forms.RadioSelect
    )
    size = forms.DecimalField(
        label=_("New contract size"),
        help_text=_(
            "In the unit shown with the plan. Leave it empty to keep your size, or if no unit is shown."
        ),
        required=False,
        min_value=Decimal("0.5"),
        max_digits=7,
        decimal_places=1,
        widget=FigureInput,
    )
    wished_on = forms.DateField(
        label=_("Date asked for"),
        help_text=_(
            "The plan changes on the next meter reading day from this date, or when the notice takes effect."
        ),
        widget=_DAY_INPUT,
    )

    def __init__(self, *args: Any, contract: Contract, day: date, **kwargs: Any) -> None:
        super().__init__(*args, contract=contract, day=day, **kwargs)
        offers = plans_on_offer(contract, day)
        self.has_choices = bool(offers)
        units = {
            plan: terms.size_symbol for plan, terms in offers if terms.size and terms.size.basis != "demand"
        }
        field: Any = self.fields["plan"]
        field.choices = [
            (plan.code, f"{plan} ({units[plan]})" if plan in units else str(plan)) for plan, _terms in offers
        ]
        if not units:
            del self.fields["size"]


class OptionForm(RequestForm):
    """A request for an offer's plan and size, so that only the day is left to choose."""

    wished_on = forms.DateField(
        label=_("Date asked for"),
        help_text=_("The change starts on the first meter reading day from this date."),
        widget=_DAY_INPUT,
    )

    def __init__(self, *args: Any, contract: Contract, offer: Offer, **kwargs: Any) -> None:
        super().__init__(*args, contract=contract, day=offer.locked_until or offer.comparison.day, **kwargs)
        self.offer = offer

    def request_input(self) -> ChangeRequestInput:
        return self.offer.comparison.wish(self.offer.option, self.cleaned_data["wished_on"])


class NicknameForm(forms.Form):
    nickname = forms.CharField(
        label=_("Nickname"),
        help_text=format_lazy(
            _("Up to {most} characters. Leave it empty to show the address."), most=LONGEST_NICKNAME
        ),
        max_length=LONGEST_NICKNAME,
        required=False,
    )
