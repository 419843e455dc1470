"""API tokens: staff make their own, and can revoke anyone's."""

from typing import Any, cast

from django import forms
from django.contrib import admin
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils import timezone
from django.utils.html import format_html
from django.utils.translation import gettext, pgettext
from django.utils.translation import gettext_lazy as _
from unfold.widgets import UnfoldAdminCheckboxSelectMultipleWidget

from portal.api import tokens
from portal.api.models import ApiToken
from portal.staff.core.action_page import ActionPage
from portal.staff.core.base import ReadOnlyAdmin
from portal.staff.core.components import (
    Alert,
    Button,
    Facts,
    Panel,
    badge,
    facts_of,
    field_label,
    sentence_case,
)


class TokenForm(forms.Form):
    name = forms.CharField(
        label=_("token name"), max_length=tokens.LONGEST_NAME, help_text=_("Such as the system that uses it.")
    )
    scopes = forms.MultipleChoiceField(label=_("scopes"), widget=UnfoldAdminCheckboxSelectMultipleWidget)
    expires_on = forms.DateField(
        label=_("stops working on"), required=False, help_text=_("If left empty, it works until revoked.")
    )


class MakeToken(ActionPage):
    slug = "make"
    title = _("Make a token")
    explanation = _("It acts as you: it can do no more than you may, and stops if your login is deactivated.")
    permission = "api.add_apitoken"
    per_record = False
    form_class = TokenForm
    secret = ""

    def get_form(self, form_class: Any = None) -> forms.BaseForm:
        form = super().get_form(form_class)
        scopes = tokens.staff_scopes(cast(User, self.request.user))
        field = cast(forms.MultipleChoiceField, form.fields["scopes"])
        field.choices = [(scope, f"{scope.label} ({scope})") for scope in scopes]
        return form

    def perform(self, form: Any) -> str:
        owner = cast(User, self.request.user)
        self.secret = tokens.make_staff_token(owner=owner, now=timezone.now(), **form.cleaned_data)
        return gettext("The token “{name}” has been made.").format(name=form.cleaned_data["name"])

    def form_valid(self, form: forms.BaseForm) -> HttpResponse:
        response = super().form_valid(form)
        # Shown in this answer, because across a redirect the secret would have to be stored.
        return self.render_to_response(self.get_context_data(form=form)) if self.secret else response

    def can_perform(self) -> bool:
        return not self.secret

    def preview(self) -> list[Panel]:
        if not self.secret:
            return []
        shown = format_html('<code class="staff-secret">{}</code>', self.secret)
        return [
            Alert(_("Copy the token now. It will not be shown again."), "warning"),
            Facts(_("New token"), [(_("API token"), shown)]),
        ]


class RevokeToken(ActionPage):
    slug = "revoke"
    title = _("Revoke the token")
    explanation = _("Whatever uses it loses access at once. This cannot be undone.")
    permission = "api.change_apitoken"

    @classmethod
    def applies_to(cls, record: ApiToken) -> bool:
        return record.revoked_at is None

    def perform(self, form: Any) -> str:
        tokens.revoke_token(token=self.record, now=timezone.now())
        return gettext("The token has been revoked.")


@admin.register(ApiToken)
class ApiTokenAdmin(ReadOnlyAdmin):
    action_pages = [MakeToken, RevokeToken]
    list_display = ["name", "owner_name", "scope_names", "ending", "state", "last_used_at"]
    list_filter = ["own_data_only"]
    list_select_related = ["owner"]
    ordering = ["-pk"]
    search_fields = ["name", "owner__username", "owner__email", "ending"]

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).with_state(timezone.localdate())

    @admin.display(description=_("token owner"))
    def owner_name(self, token: ApiToken) -> str:
        return token.owner.email or token.owner.username

    @admin.display(description=_("scopes"))
    def scope_names(self, token: ApiToken) -> str:
        return gettext("a customer's own data only") if token.own_data_only else ", ".join(token.scopes)

    @admin.display(description=_("status"))
    def state(self, token: Any) -> str:
        if token.is_working:
            return badge(pgettext("token", "Working"), "success")
        return badge(pgettext("token", "Stopped"), "danger")

    def panels(self, request: HttpRequest, record: ApiToken) -> list[Panel]:
        rows = [
            (field_label(record, "owner"), self.owner_name(record)),
            (field_label(record, "scopes"), self.scope_names(record)),
            (sentence_case(gettext("status")), self.state(record)),
            *facts_of(record, ["ending", "created_at", "expires_on", "last_used_at", "revoked_at"]),
        ]
        return [Facts(record.name, rows)]

    def buttons(self, request: HttpRequest, record: Any) -> list[Button]:
        return [*super().buttons(request, record), Button(_("API reference"), reverse("api_page"))]
