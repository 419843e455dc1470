"""Pages for accepting and declining customers' change requests."""

from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.audit import LONGEST_REASON, Audit
from billing.contracts.models import FORWARDING_FIELDS
from billing.notices import request_input
from billing.notices.models import CustomerRequest
from billing.notices.requests import accept_request, decline_request
from common.text import localised
from portal.staff.contracts.contract_forms import exception_field
from portal.staff.contracts.step_page import audit_of
from portal.staff.core.action_page import ActionPage
from portal.staff.core.base import ReadOnlyAdmin
from portal.staff.core.components import Facts, Panel, Tone, badge, facts_of, link

Status = CustomerRequest.Status
_TONES: dict[str, Tone] = {Status.OPEN: "warning", Status.ACCEPTED: "success", Status.DECLINED: "danger"}


def _request_facts(request: CustomerRequest) -> Facts:
    answer = [] if request.status == Status.OPEN else ["effective_on", "decided_by", "decided_at", "reason"]
    rows = [
        (_("kind of request"), request.summary),
        (_("customer"), link(request.contract.customer)),
        *facts_of(request, ["contract", "wished_on", "made_at", "notice", "status", *answer]),
    ]
    if request.kind == CustomerRequest.Kind.MOVE_OUT:
        rows += [(_("Last day of use"), request.last_day), *facts_of(request, FORWARDING_FIELDS)]
    return Facts(_("customer request"), rows)


class Answer(ActionPage):
    permission = "notices.change_customerrequest"

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        return record.status == Status.OPEN

    def preview(self) -> list[Panel]:
        return [_request_facts(self.record)]

    def audit(self, form: Any) -> Audit:
        return audit_of(self.request, form.cleaned_data["reason"])


class AcceptForm(forms.Form):
    effective_from = forms.DateField(
        label=_("takes effect on"),
        help_text=_("If this is not a reading day, that month's bill is prorated."),
    )
    reason = forms.CharField(label=_("message to the customer"), max_length=LONGEST_REASON, required=False)

    def __init__(self, *args: Any, asked: CustomerRequest, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["effective_from"].initial = request_input.planned_day(asked)
        if asked.kind == CustomerRequest.Kind.MOVE_OUT:
            self.fields["effective_from"].help_text = _(
                "The day after the last day of use. It is not billed."
            )
        self.to_confirm = request_input.to_confirm(asked)
        for number, condition in enumerate(self.to_confirm):
            self.fields[f"confirm_{number}"] = forms.BooleanField(label=localised(condition))
        self.fields["exception"] = exception_field()


class Accept(Answer):
    slug = "accept"
    title = _("Accept the request")
    explanation = _("The contract is changed, and the customer is told by mail.")
    aliases = {"end": "effective_from"}
    form_class = AcceptForm

    def get_form_kwargs(self) -> dict[str, Any]:
        return super().get_form_kwargs() | {"asked": self.record}

    def perform(self, form: Any) -> str:
        values = form.cleaned_data
        accept_request(
            request=self.record,
            act=self.audit(form),
            day=values["effective_from"],
            confirmed=form.to_confirm,
            exception=values["exception"],
        )
        return gettext("The request is accepted.")


class DeclineForm(forms.Form):
    reason = forms.CharField(label=_("message to the customer"), max_length=LONGEST_REASON)


class Decline(Answer):
    slug = "decline"
    title = _("Decline the request")
    explanation = _("The contract stays as it is, and the customer is mailed your reason.")
    form_class = DeclineForm

    def perform(self, form: Any) -> str:
        decline_request(request=self.record, act=self.audit(form))
        return gettext("The request is declined.")


@admin.register(CustomerRequest)
class CustomerRequestAdmin(ReadOnlyAdmin):
    action_pages = [Accept, Decline]
    list_display = ["contract", "asked_for", "wished_on", "made_at", "status_badge"]
    list_filter = ["status", "kind"]
    list_select_related = ["contract", "plan"]
    search_fields = ["contract__code", "contract__customer__code", "contract__customer__name"]

    @admin.display(description=_("kind of request"), ordering="kind")
    def asked_for(self, request: CustomerRequest) -> str:
        return request.summary

    @admin.display(description=_("status"), ordering="status")
    def status_badge(self, request: CustomerRequest) -> str:
        return badge(request.get_status_display(), _TONES.get(request.status, "info"))

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        return [_request_facts(record)]
