"""Logins and groups. Only a superuser changes them, and a customer's login never becomes staff."""

from typing import Any

from allauth.account import admin as allauth_admin
from allauth.mfa import admin as mfa_admin
from django import forms
from django.apps import apps
from django.contrib import admin
from django.contrib.auth import admin as auth_admin
from django.contrib.auth.models import Group, Permission, User
from django.contrib.contenttypes.models import ContentType
from django.core.exceptions import PermissionDenied
from django.db.models import ManyToManyField, Q
from django.http import HttpRequest
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from unfold.forms import UserCreationForm
from unfold.widgets import UnfoldAdminCheckboxSelectMultipleWidget

from billing.contracts.parsers import parse_email
from portal.staff.core.base import StaffAdmin
from portal.staff.core.components import Alert, Button, Panel, admin_url
from portal.staff.users.access import ResetSecondFactor
from portal.staff.users.passwords import SetPasswordForm
from portal.staff.users.roles import ROLES

_ACTIONS = {
    "view": _("{records}: view"),
    "add": _("{records}: add"),
    "change": _("{records}: change"),
    "delete": _("{records}: delete"),
}

# A customer's address is changed on the customer's page, which moves the login with it.
# allauth's page for second factors would show their secrets.
admin.site.unregister([User, Group, allauth_admin.EmailAddress, mfa_admin.Authenticator])


class SuperuserAdmin(StaffAdmin):
    """An admin that only superusers write to, since its records can grant any permission."""

    filter_horizontal: Any = ()
    formfield_overrides: Any = {ManyToManyField: {"widget": UnfoldAdminCheckboxSelectMultipleWidget}}

    def has_add_permission(self, request: Any) -> bool:
        return request.user.is_superuser

    def has_change_permission(self, request: Any, obj: Any = None) -> bool:
        return request.user.is_superuser

    def has_delete_permission(self, request: Any, obj: Any = None) -> bool:
        return request.user.is_superuser


class LoginForm(forms.ModelForm):
    def clean_email(self) -> str:
        email = self.cleaned_data["email"]
        holders = User.objects.filter(Q(email__iexact=email) | Q(emailaddress__email=email))
        if email and holders.exclude(pk=self.instance.pk).exists():
            raise forms.ValidationError(gettext("Another login has this address."))
        return email


class NewLoginForm(LoginForm, UserCreationForm):
    pass


class ResetLoginsSecondFactor(ResetSecondFactor):
    permission = "auth.change_user"

    @staticmethod
    def login_of(record: Any) -> User:
        return record

    def dispatch(self, request: Any, *args: Any, **kwargs: Any) -> Any:
        if not self.model_admin.has_change_permission(request):
            raise PermissionDenied
        return super().dispatch(request, *args, **kwargs)


@admin.register(User)
class UserAdmin(SuperuserAdmin, auth_admin.UserAdmin):  # type: ignore[misc]
    form = LoginForm
    add_form = NewLoginForm
    change_password_form = SetPasswordForm
    change_user_password_template = "admin/staff/set_password.html"
    parsers = {"email": parse_email}
    action_pages = [ResetLoginsSecondFactor]
    list_display: list[Any] = ["login", "email", "is_staff", "is_active", "last_login"]
    ordering = ["-is_staff", "pk"]
    readonly_fields = ["last_login", "date_joined"]
    add_fieldsets = [(None, {"fields": ["username", "email", "password1", "password2"]})]

    @admin.display(description=_("username"))
    def login(self, user: User) -> str:
        return user.username if user.is_staff else gettext("Customer's login")

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> Any:
        if obj is None:
            return self.add_fieldsets
        staff_fields = (
            ["username", "last_name", "first_name", "is_superuser", "groups"] if obj.is_staff else []
        )
        return [(None, {"fields": ["email", "is_active", *staff_fields, "last_login", "date_joined"]})]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        fixed = super().get_readonly_fields(request, obj)
        if obj and not obj.is_staff:
            return [*fixed, "email"]
        # Nobody locks themselves out.
        return [*fixed, "is_active", "is_superuser"] if obj == request.user else fixed

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        """Never: deleting a login would delete its history. Make it inactive instead."""
        return False

    def save_model(self, request: HttpRequest, obj: User, form: Any, change: bool) -> None:
        obj.is_staff = obj.is_staff or not change
        super().save_model(request, obj, form, change)

    def buttons(self, request: HttpRequest, record: Any) -> list[Button]:
        if not (record and self.has_change_permission(request, record)):
            return []
        password = Button(_("Set a new password"), admin_url(User, "password_change", record.pk))
        return [password, *super().buttons(request, record)]


@admin.register(Group)
class GroupAdmin(SuperuserAdmin, auth_admin.GroupAdmin):  # type: ignore[misc]
    def has_change_permission(self, request: Any, obj: Any = None) -> bool:
        return super().has_change_permission(request, obj) and not _is_standard(obj)

    def has_delete_permission(self, request: Any, obj: Any = None) -> bool:
        return super().has_delete_permission(request, obj) and not _is_standard(obj)

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> Any:
        return [(None, {"fields": ["name"]})] if _is_standard(obj) else super().get_fieldsets(request, obj)

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        if not _is_standard(record):
            return []
        text = _("This is a standard role, which Meisai keeps up to date. For other needs, add a group.")
        permissions = record.permissions.filter(content_type__in=_shown()).select_related("content_type")
        return [Alert(text, items=[_permission_label(each) for each in permissions])]

    def formfield_for_manytomany(self, db_field: Any, request: Any = None, **kwargs: Any) -> Any:
        field: Any = super().formfield_for_manytomany(db_field, request, **kwargs)
        field.queryset = field.queryset.filter(content_type__in=_shown()).select_related("content_type")
        field.label_from_instance = _permission_label
        return field


def _is_standard(group: Group | None) -> bool:
    return group is not None and any(group.name == role.name for role in ROLES.values())


def _shown() -> list[ContentType]:
    return list(
        ContentType.objects.get_for_models(*filter(admin.site.is_registered, apps.get_models())).values()
    )


def _permission_label(permission: Permission) -> str:
    """A permission's name in the user's language. Django stores it in English."""
    action, _separator, model = permission.codename.partition("_")
    if action in _ACTIONS and model == permission.content_type.model:
        return _ACTIONS[action].format(records=permission.content_type.name)
    return gettext(permission.name)
