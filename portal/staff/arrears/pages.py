"""The pages on which staff take a step, each with its letter or its effect shown first."""

from contextlib import suppress
from datetime import date
from functools import cached_property, partial
from typing import Any, ClassVar

from django import forms
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.arrears import steps
from billing.arrears.drafts import Draft, draft_step, possible_steps
from billing.arrears.letters import NoticeWriter
from billing.arrears.models import Kind
from billing.arrears.stopping import withdraw_step
from billing.arrears.work_list import usual_termination_day
from billing.contracts.audit import Audit
from billing.receivables import reminders
from common.errors import Refusal
from portal.staff.arrears import state
from portal.staff.contracts.moves import final_bill_note
from portal.staff.contracts.step_page import audit_of
from portal.staff.core.action_page import ActionPage
from portal.staff.core.components import Alert, Panel, Table, link
from portal.staff.core.money_page import NO_REASON_YET, dry_run_panels, reason_field

TAKES_STEPS = "arrears.change_debtor"


class _DebtorPage(ActionPage):
    permission = TAKES_STEPS

    def preview(self) -> list[Panel]:
        return [state.state_facts(self.record)] if self.record.owed else []

    def audit(self, form: Any) -> Audit:
        return audit_of(self.request, form.cleaned_data.get("reason"))


class ConfirmForm(forms.Form):
    shown = forms.CharField(widget=forms.HiddenInput, max_length=64)


class ReasonForm(ConfirmForm):
    reason = reason_field(help_text=_("Kept in the history."))


class DraftPage(_DebtorPage):
    """A step that acts only on the draft that was shown. Out of turn, it opens and says why it cannot."""

    kind: ClassVar[str]
    form_class: type[forms.BaseForm] = ConfirmForm
    day: date | None = None

    @classmethod
    def is_offered(cls, debtor: Any) -> bool:
        is_due = debtor.owed and debtor.next_on and debtor.next_on <= timezone.localdate()
        return bool(is_due) and cls.kind in possible_steps(debtor)

    def effect(self, draft: Draft) -> list[Panel]:
        return [state.letter_panel(NoticeWriter(timezone.localdate()).notice(draft), draft.customer)]

    @cached_property
    def draft(self) -> Draft | Refusal:
        drafted = partial(draft_step, customer_id=self.record.pk, kind=self.kind, today=timezone.localdate())
        if self.day:
            # The form says what is wrong with a day, while the page shows the usual one.
            with suppress(Refusal):
                return drafted(day=self.day)
        try:
            return drafted()
        except Refusal as refusal:
            return refusal

    def can_perform(self) -> bool:
        return isinstance(self.draft, Draft)

    def preview(self) -> list[Panel]:
        if isinstance(self.draft, Refusal):
            return [Alert(str(self.draft), "warning"), *super().preview()]
        return [*state.held_money_warning(self.draft), *super().preview(), *self.effect(self.draft)]

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        form = kwargs.get("form") or self.get_form()
        # A refused form comes back with the step as it is now, which is what a second try confirms.
        self.day = getattr(form, "cleaned_data", {}).get("day")
        if isinstance(self.draft, Draft):
            form.initial["shown"] = self.draft.fingerprint
            if form.is_bound:
                form.data = self.request.POST.dict() | {"shown": self.draft.fingerprint}
        return super().get_context_data(**kwargs | {"form": form})

    def agreed(self, form: Any) -> dict[str, Any]:
        return {"customer_id": self.record.pk, "act": self.audit(form), "shown": form.cleaned_data["shown"]}


class SendFinalNotice(DraftPage):
    slug = "final_notice"
    title = _("Send the final notice")
    kind = Kind.FINAL_NOTICE

    def perform(self, form: Any) -> str:
        steps.send_notice(kind=self.kind, **self.agreed(form))
        return gettext("The final notice is in the outbox.")


class TerminationDayForm(ConfirmForm):
    day = forms.DateField(
        label=_("Day of termination"),
        initial=lambda: usual_termination_day(timezone.localdate()),
        help_text=_(
            "The letter must go out at least 15 days before it. If you change it, the letter is shown again."
        ),
    )


class SendTerminationNotice(DraftPage):
    slug = "termination_notice"
    title = _("Send the termination notice")
    kind = Kind.TERMINATION_NOTICE
    form_class = TerminationDayForm

    def perform(self, form: Any) -> str:
        step = steps.send_notice(kind=self.kind, day=form.cleaned_data["day"], **self.agreed(form))
        return gettext("The termination notice for {day} is in the outbox.").format(
            day=state.short_day(step.day)
        )


class Terminate(DraftPage):
    slug = "terminate"
    title = _("Terminate for non-payment")
    explanation = _(
        "Supply ends today, as in a move-out, and the customer is told. What is owed stays owed."
        " Tell the grid company yourself."
    )
    kind = Kind.TERMINATION
    form_class = ReasonForm

    def get_initial(self) -> dict[str, Any]:
        return {"reason": gettext("Terminated for non-payment")}

    def effect(self, draft: Draft) -> list[Panel]:
        try:
            with transaction.atomic():
                bills = steps.terminate(customer_id=self.record.pk, act=audit_of(self.request))
                transaction.set_rollback(True)
        except Refusal as refusal:
            return [Alert(str(refusal), "danger")]
        notes = {contract: final_bill_note(bill) for contract, bill in bills.items()}
        rows = [
            (link(each), each.site_address, state.short_day(draft.day), notes.get(each, ""))
            for each in draft.contracts
        ]
        headings = [_("contract"), _("place of use"), _("end of supply"), _("Final bill")]
        return [Table(_("Contracts that will end"), headings, rows), *state.debts_table(draft.debts)]

    def perform(self, form: Any) -> str:
        text = gettext("Contract {code} has been terminated.")
        bills = steps.terminate(**self.agreed(form))
        return " ".join(f"{text.format(code=each)} {final_bill_note(bill)}" for each, bill in bills.items())


class WriteOffArrears(DraftPage):
    slug = "write_off"
    title = _("Write off what is overdue")
    explanation = _(
        "It is no longer debited or chased, and no mail goes. Money that still comes is a recovery."
    )
    permission = "receivables.change_ledgerentry"
    kind = Kind.WRITE_OFF
    form_class = ReasonForm

    def effect(self, draft: Draft) -> list[Panel]:
        act = audit_of(self.request, NO_REASON_YET)
        trial = partial(steps.write_off_arrears, customer_id=self.record.pk, act=act)
        return [*state.debts_table(draft.debts), *dry_run_panels(self.record.pk, trial)]

    def perform(self, form: Any) -> str:
        step = steps.write_off_arrears(**self.agreed(form))
        return gettext("{amount:,} yen was written off.").format(amount=step.amount)


class Remind(_DebtorPage):
    slug = "remind"
    title = _("Send a reminder")
    explanation = _(
        "Tells the customer the amount outstanding and how to pay it. A paper letter waits to be printed."
    )

    @classmethod
    def is_offered(cls, debtor: Any) -> bool:
        is_promised = debtor.promised_on and debtor.promised_on >= timezone.localdate()
        return debtor.next_step == Kind.REMINDER and debtor.next_on and not is_promised

    def perform(self, form: Any) -> str:
        due = list(reminders.remindable(timezone.localdate()).filter(invoice__customer=self.record.pk))
        if not due:
            raise Refusal("Nothing is overdue any more, so no step is taken.")
        for receivable in due:
            reminders.send_reminder(receivable=receivable, now=timezone.now())
        return gettext("The reminder is in the outbox.")


class PromiseForm(forms.Form):
    day = forms.DateField(label=_("Promised to pay by"))
    reason = reason_field(_("What was agreed"), empty_value="", required=False)


class RecordPromise(_DebtorPage):
    slug = "promise"
    title = _("Record a promise to pay")
    explanation = _("No reminder goes and no step can be taken until that day has passed.")
    form_class = PromiseForm

    @classmethod
    def is_offered(cls, debtor: Any) -> bool:
        return bool(debtor.owed)

    def perform(self, form: Any) -> str:
        day = form.cleaned_data["day"]
        steps.record_promise(customer_id=self.record.pk, day=day, act=self.audit(form))
        return gettext("The promise to pay by {day} was recorded.").format(day=state.short_day(day))


class WithdrawPromise(_DebtorPage):
    slug = "withdraw_promise"
    title = _("Withdraw the promise to pay")
    kind: ClassVar[str] = Kind.PROMISE

    @classmethod
    def is_offered(cls, debtor: Any) -> bool:
        return bool(debtor.promised_on)

    def perform(self, form: Any) -> str:
        withdraw_step(customer_id=self.record.pk, kind=self.kind, act=self.audit(form))
        return f"{Kind(self.kind).label}: {gettext('It has been withdrawn.')}"


class WithdrawNotice(WithdrawPromise):
    slug = "withdraw_notice"
    title = _("Withdraw the termination notice")
    explanation = _("The customer is told that it no longer stands. What is owed stays owed.")
    kind = Kind.TERMINATION_NOTICE

    @classmethod
    def is_offered(cls, debtor: Any) -> bool:
        return bool(debtor.named_day)
