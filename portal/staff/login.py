from typing import Any

from django.contrib.auth.models import User
from django.utils.translation import gettext_lazy as _
from unfold.forms import AuthenticationForm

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
