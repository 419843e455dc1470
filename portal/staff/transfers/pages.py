"""The pages on which staff decide whose money a transfer is, or undo that."""

from typing import Any

from django import forms
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import Customer
from billing.receivables.models import HoldingEntry, Remittance
from billing.receivables.transfers import decisions
from billing.receivables.transfers.candidates import as_candidates, likely_customers
from billing.receivables.transfers.holding import entered_otherwise
from billing.workflows.customer_search import Search
from common.errors import Refusal
from portal.staff.core.action_page import ActionPage
from portal.staff.core.base import may_view
from portal.staff.core.components import Alert, Facts, Panel, admin_url, facts_of, link, table_of
from portal.staff.core.money_page import amount_field, reason_field

CUSTOMERS_SHOWN = 10
TWIN_WARNING = _("A payment of this day and amount is already recorded. If it is this one, set this aside.")


def ledger_table(remittance: Remittance) -> list[Panel]:
    entries = remittance.ledger.select_related("customer", "invoice").order_by("pk")
    names = ["day", "customer", "invoice", "kind", "amount"]
    return table_of(_("Where the money went"), entries, names, figures=[4])


class DecisionForm(forms.Form):
    revision = forms.IntegerField(widget=forms.HiddenInput)


class DecisionPage(ActionPage):
    """It opens whatever has become of the money, so that a second click is told so."""

    permission = "receivables.change_remittance"

    @classmethod
    def is_offered(cls, remittance: Remittance) -> bool:
        return remittance.held > 0

    def can_perform(self) -> bool:
        return self.is_offered(self.record)

    def get_initial(self) -> dict[str, Any]:
        return {"revision": self.record.revision}

    def preview(self) -> list[Panel]:
        texts = [name for name in ("name", "payer_code", "edi", "note") if getattr(self.record, name)]
        facts = Facts(
            _("incoming transfer"), facts_of(self.record, ["day", "amount", *texts, "held", "state"])
        )
        if self.can_perform():
            return [facts]
        return [
            Alert(_("This money has been decided on since it was shown. Look at it again."), "warning"),
            facts,
        ]

    def details(self) -> dict[str, Any]:
        user = self.request.user.get_username()
        return {"remittance": self.record, "today": timezone.localdate(), "recorded_by": user}

    def get_success_url(self) -> str:
        return admin_url(Remittance, "changelist")


class AssignForm(forms.Form):
    """`choice` is the button that was pressed: the revision that it was shown with, and a customer's id."""

    choice = forms.RegexField(r"^[0-9]{1,9}:[0-9]{1,15}\Z")
    amount = amount_field()

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["amount"].required = False
        self.fields["amount"].help_text = _(
            "Only if it pays for several customers. The rest goes on waiting."
        )


class Assign(DecisionPage):
    slug = "assign"
    title = _("Choose the customer")
    explanation = _("The money counts from the day on which it came, and the payer's name is learned.")
    form_class = AssignForm
    template_name = "admin/transfers/assign.html"

    def preview(self) -> list[Panel]:
        twins = entered_otherwise().filter(day=self.record.day, amount=-self.record.held)
        names = [link(each, each.customer) for each in twins.select_related("customer")[:CUSTOMERS_SHOWN]]
        return [*([Alert(TWIN_WARNING, "warning", names)] if names else []), *super().preview()]

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        text = self.request.GET.get("q", "").strip()
        context = super().get_context_data(**kwargs) | {"text": text, "remittance": self.record}
        if not text:
            likely = likely_customers([self.record], limit=CUSTOMERS_SHOWN)
            return context | {"candidates": likely[self.record.pk]}
        try:
            matches = Search(text, may_view=lambda model: may_view(self.request, model)).matches(
                CUSTOMERS_SHOWN
            )
        except Refusal as refusal:
            return context | {"refusal": refusal}
        return context | {"candidates": as_candidates(self.record, [match.customer for match in matches])}

    def perform(self, form: Any) -> str:
        revision, pk = map(int, form.cleaned_data["choice"].split(":"))
        if not (customer := Customer.objects.filter(pk=pk).first()):
            raise Refusal("Choose the customer")
        amount = form.cleaned_data["amount"]
        shares = decisions.assign(
            customer=customer, amount=amount, revision=revision, **self.details()
        ).shares
        done = gettext("{amount:,} yen was recorded as a payment by {customer}.")
        if fee := sum(share.fee for share in shares):
            done += " " + gettext("A bank fee of {fee:,} yen was written off.")
        return done.format(amount=sum(share.yen for share in shares), customer=customer, fee=fee)


class SetAsideForm(DecisionForm):
    kind = forms.ChoiceField(
        label=_("What became of it"),
        choices=[(kind.value, kind.label) for kind in (HoldingEntry.Kind.OTHER, HoldingEntry.Kind.RETURNED)],
    )
    day = forms.DateField(label=_("Day to book it on"), initial=timezone.localdate)
    reason = reason_field()


class SetAside(DecisionPage):
    slug = "set_aside"
    title = _("Set this money aside")
    explanation = _("For money that is no customer's, or that you have sent back. It sends no money.")
    form_class = SetAsideForm

    def perform(self, form: Any) -> str:
        decisions.set_aside(**form.cleaned_data, **self.details())
        return gettext("{amount:,} yen was taken out of the holding account.").format(amount=self.record.held)


class UndoForm(DecisionForm):
    reason = reason_field()


class Undo(DecisionPage):
    slug = "undo"
    title = _("Undo the decision")
    explanation = _(
        "All the money goes back to the holding account, and the payer's name is unlearned."
        " What it paid is open again."
    )
    form_class = UndoForm

    @classmethod
    def is_offered(cls, remittance: Remittance) -> bool:
        return decisions.can_be_undone(remittance)

    def preview(self) -> list[Panel]:
        return [*super().preview(), *ledger_table(self.record)]

    def perform(self, form: Any) -> str:
        decisions.undo(**form.cleaned_data, **self.details())
        return gettext("The money is back in the holding account.")
