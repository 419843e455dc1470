"""The back office's login form."""

from typing import Any

from allauth.account.adapter import get_adapter
from allauth.account.utils import get_next_redirect_url, perform_login
from allauth.core.exceptions import ImmediateHttpResponse
from django.contrib.auth.models import User
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.views.decorators.debug import sensitive_variables
from unfold.forms import AuthenticationForm

from portal.accounts.second_factor import has_second_factor

LONGEST_ADDRESS = 254


class StaffLoginForm(AuthenticationForm):
    """Takes a username or an e-mail address."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        field = self.fields["username"]
        field.label = _("Username or e-mail address")
        field.max_length = field.widget.attrs["maxlength"] = LONGEST_ADDRESS

    def clean_username(self) -> str:
        typed = self.cleaned_data["username"]
        owners = User.objects.filter(is_staff=True, email__iexact=typed).values_list("username", flat=True)
        return owners[0] if len(owners) == 1 else typed

    @sensitive_variables()
    def clean(self) -> dict[str, Any]:
        """Check the password through allauth, which counts failures together with the portal's."""
        if not self.errors:
            self.user_cache = get_adapter().authenticate(self.request, **self.cleaned_data)
            if self.user_cache is None:
                raise self.get_invalid_login_error()
            self.confirm_login_allowed(self.user_cache)
        return self.cleaned_data

    def confirm_login_allowed(self, user: User) -> None:
        """Someone with a second factor is handed to allauth, which logs them in once they have given it."""
        super().confirm_login_allowed(user)
        if has_second_factor(user):
            target = get_next_redirect_url(self.request) or reverse("admin:index")
            raise ImmediateHttpResponse(perform_login(self.request, user, redirect_url=target))
