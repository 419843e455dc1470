"""What a new password does to a login's API tokens: a reset revokes them, and a change offers to.

The back office's forms take the same two mixins.
"""

from functools import cached_property
from typing import Any

from allauth.account import forms as allauth
from allauth.core import context
from django import forms
from django.contrib import messages
from django.contrib.auth.models import User
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from portal.api import tokens
from portal.api.models import ApiToken


class RevokesTokens(forms.Form):
    """For a form that sets `user`'s password without the old one. Its page shows `token_notice`."""

    user: User
    token_warning = _("Setting a new password revokes this login's API tokens ({count}).")

    @cached_property
    def tokens(self) -> list[ApiToken]:
        return list(ApiToken.objects.live(timezone.localdate()).filter(owner=self.user).order_by("pk"))

    def token_notice(self) -> str:
        return self.token_warning.format(count=len(self.tokens)) if self.tokens else ""

    def revokes_tokens(self) -> bool:
        return True

    @transaction.atomic
    def save(self, *args: Any, **kwargs: Any) -> Any:
        saved = super().save(*args, **kwargs)  # type: ignore[misc]
        if self.revokes_tokens():
            if count := tokens.revoke_all(owner=self.user, now=timezone.now()):
                messages.success(context.request, gettext("API tokens revoked: {count}.").format(count=count))
        elif self.tokens:
            kept = gettext("API tokens that still work: {count}.")
            messages.warning(context.request, kept.format(count=len(self.tokens)))
        return saved


class OffersToRevokeTokens(RevokesTokens):
    """For a form that asks for the old password. A routine change should not cut off the login's apps."""

    token_warning = _(
        "Your API tokens ({count}) keep working with a new password. "
        "If someone else may know your current password, revoke them too."
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.tokens:
            self.fields["revoke_tokens"] = forms.BooleanField(
                label=_("Revoke all my API tokens"), required=False
            )

    def revokes_tokens(self) -> bool:
        return self.cleaned_data.get("revoke_tokens", False)


class ResetPasswordKeyForm(RevokesTokens, allauth.ResetPasswordKeyForm):
    pass


class ChangePasswordForm(OffersToRevokeTokens, allauth.ChangePasswordForm):
    pass
