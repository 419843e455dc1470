"""Letting customers in: invitations, and a lost second factor."""

from typing import Any

from django import forms
from django.contrib.auth.models import User
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import Customer, Invitation
from billing.statements.mail import invitations
from common.formats import long_date
from portal.accounts.second_factor import has_second_factor, reset_second_factor
from portal.staff.core.action_page import ActionPage
from portal.staff.core.components import EMPTY, Facts, Panel


def login_facts(customer: Customer) -> Facts:
    user = customer.user
    if user is None:
        return Facts(_("Customer's login"), [(_("login"), _("None until an e-mail address is entered."))])
    invited = Invitation.objects.filter(user=user).values_list("invited_at", flat=True).first()
    moments = {_("Last invited"): invited, _("Last logged in"): user.last_login}
    switches = {
        _("Password set"): user.has_usable_password(),
        _("Two-step verification"): has_second_factor(user),
    }
    rows: list[tuple[object, object]] = [
        *((label, long_date(timezone.localdate(at)) if at else EMPTY) for label, at in moments.items()),
        *((label, gettext("Set up") if on else gettext("Not set up")) for label, on in switches.items()),
    ]
    return Facts(_("Customer's login"), rows)


class Invite(ActionPage):
    slug = "invite"
    title = _("Invite to the portal")
    explanation = _("Mails a link with which the customer sets their first password.")
    permission = "contracts.change_customer"

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        return record.user is not None and invitations.can_be_invited(record.user)

    def preview(self) -> list[Panel]:
        return [login_facts(self.record)]

    def perform(self, form: Any) -> str:
        invitations.invite(customer=self.record, now=timezone.now())
        return gettext("Invitations queued: {count:,}.").format(count=1)


class InviteEveryone(ActionPage):
    slug = "invite_everyone"
    title = _("Invite everyone new")
    explanation = _("Mails an invitation to each login that has never been invited and has no password.")
    permission = "contracts.change_customer"
    per_record = False

    def preview(self) -> list[Panel]:
        return [Facts(self.title, [(_("Logins to invite"), f"{invitations.uninvited().count():,}")])]

    def can_perform(self) -> bool:
        return invitations.uninvited().exists()

    def perform(self, form: Any) -> str:
        count = invitations.invite_everyone(now=timezone.now())
        return gettext("Invitations queued: {count:,}.").format(count=count)


class IdentityForm(forms.Form):
    checked = forms.CharField(label=_("How you checked who is asking"), max_length=200)


class ResetSecondFactor(ActionPage):
    slug = "reset_second_factor"
    title = _("Reset two-step verification")
    explanation = _(
        "For someone who has lost their app and recovery codes. Their password alone will then log them in, "
        "and they are told by mail."
    )
    permission = "contracts.change_customer"
    form_class = IdentityForm

    @staticmethod
    def login_of(record: Any) -> User:
        return record.user

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        login = cls.login_of(record)
        return login is not None and has_second_factor(login)

    def perform(self, form: Any) -> str:
        reset_second_factor(user=self.login_of(self.record))
        return gettext("Two-step verification was reset. Identity check: {checked}").format(
            **form.cleaned_data
        )
