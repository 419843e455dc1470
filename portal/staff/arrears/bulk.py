"""Sending the final notice to many customers at once."""

from functools import cached_property
from typing import Any

from django import forms
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from unfold.widgets import UnfoldAdminCheckboxSelectMultipleWidget

from billing.arrears import steps
from billing.arrears.drafts import Draft, final_notices
from billing.arrears.held_money import possibly_theirs
from billing.arrears.letters import NoticeWriter
from common.formats import yen
from portal.staff.arrears import state
from portal.staff.arrears.pages import TAKES_STEPS
from portal.staff.contracts.step_page import audit_of
from portal.staff.core.action_page import ActionPage
from portal.staff.core.components import Alert, Panel, link


class _Ticked(forms.TypedMultipleChoiceField):
    """Accepts a customer who has left the choices since they were shown, for sending to pass over."""

    def valid_value(self, value: str) -> bool:
        return value.isascii() and value.isdigit() and len(value) < 19


class SendFinalNotices(ActionPage):
    slug = "final_notices"
    title = _("Send the final notices that are due")
    explanation = _("Up to 500 at a time, the longest overdue first. Whoever pays meanwhile is left out.")
    permission = TAKES_STEPS
    per_record = False

    @cached_property
    def drafts(self) -> list[Draft]:
        today = timezone.localdate()
        due = steps.due_for_final_notice(today).order_by("oldest_due", "pk")
        return final_notices(list(due[: steps.NOTICES_AT_ONCE]), today)

    @cached_property
    def doubtful(self) -> set[int]:
        return set(possibly_theirs(self.drafts))

    def can_perform(self) -> bool:
        return bool(self.drafts)

    def preview(self) -> list[Panel]:
        if not self.drafts:
            return [Alert(_("No final notice is due."))]
        first = self.drafts[0]
        letter = state.letter_panel(NoticeWriter(timezone.localdate()).notice(first), first.customer)
        if not self.doubtful:
            return [letter]
        text = _("The holding account has money that may be these customers'. They are not ticked.")
        theirs = [link(each.customer) for each in self.drafts if each.customer.pk in self.doubtful]
        return [Alert(text, "danger", theirs), letter]

    def get_form_class(self) -> type[forms.BaseForm]:
        customers = _Ticked(
            label=_("customers"),
            coerce=int,
            choices=[(each.customer.pk, f"{each.customer} ({yen(each.total)})") for each in self.drafts],
            initial=[each.customer.pk for each in self.drafts if each.customer.pk not in self.doubtful],
            widget=UnfoldAdminCheckboxSelectMultipleWidget,
        )
        return type("FinalNoticesForm", (forms.Form,), {"customers": customers})

    def perform(self, form: Any) -> str:
        ticked = set(form.cleaned_data["customers"])
        sent = steps.send_final_notices(customer_ids=ticked, act=audit_of(self.request))
        text = gettext("Final notices in the outbox: {sent:,}. No longer due, and left out: {left:,}.")
        return text.format(sent=sent, left=len(ticked) - sent)
