"""Setting passwords in the back office, with what that does to API tokens."""

from typing import Any

from django.contrib import admin
from django.contrib.auth.views import PasswordChangeView
from django.urls import reverse_lazy
from unfold.forms import AdminOwnPasswordChangeForm, AdminPasswordChangeForm
from unfold.widgets import UnfoldBooleanWidget

from portal.customer.passwords import OffersToRevokeTokens, RevokesTokens


class SetPasswordForm(RevokesTokens, AdminPasswordChangeForm):
    pass


class OwnPasswordForm(OffersToRevokeTokens, AdminOwnPasswordChangeForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.tokens:
            self.fields["revoke_tokens"].widget = UnfoldBooleanWidget()


class ChangeOwnPassword(PasswordChangeView):
    """Stands in for the admin's own view, whose form cannot be chosen."""

    form_class = OwnPasswordForm
    template_name = "admin/staff/own_password.html"
    success_url = reverse_lazy("admin:password_change_done")

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return admin.site.each_context(self.request) | super().get_context_data(**kwargs)
