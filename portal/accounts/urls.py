"""A login's own pages, some of them allauth's. There is no sign-up: logins come with contracts."""

from allauth.account import views as allauth
from allauth.mfa.base import views as mfa
from allauth.mfa.recovery_codes import views as recovery
from allauth.mfa.totp.views import deactivate_totp
from django.urls import path, re_path
from django.views.generic import RedirectView

from portal.accounts import views
from portal.accounts.second_factor import SetUp, reads_secrets

urlpatterns = [
    path("", views.account, name="account"),
    path("invitation/", views.invitation, name="invitation"),
    path("address/", views.change_address, name="change_address"),
    path("address/confirm/", views.confirm_address, name="confirm_address"),
    path("contact/<int:customer_pk>/", views.contact, name="change_contact"),
    path("attachment/", views.attachment, name="choose_attachment"),
    path("member-number/<int:contract_pk>/", views.member_number, name="change_member_number"),
    path("nanaco/<int:contract_pk>/", views.nanaco, name="change_nanaco"),
    path("reauthenticate/", allauth.reauthenticate, name="account_reauthenticate"),
    path("2fa/", mfa.index, name="mfa_index"),
    path("2fa/code/", reads_secrets(mfa.authenticate, "mfa_authenticate"), name="mfa_authenticate"),
    path("2fa/on/", SetUp.as_view(), name="mfa_activate_totp"),
    path("2fa/off/", deactivate_totp, name="mfa_deactivate_totp"),
    path("2fa/recovery/", reads_secrets(recovery.view_recovery_codes), name="mfa_view_recovery_codes"),
    path(
        "2fa/recovery/new/",
        reads_secrets(recovery.generate_recovery_codes),
        name="mfa_generate_recovery_codes",
    ),
    path(
        "2fa/recovery/download/",
        reads_secrets(recovery.download_recovery_codes),
        name="mfa_download_recovery_codes",
    ),
    path("login/", allauth.login, name="account_login"),
    path("logout/", allauth.logout, name="account_logout"),
    path("inactive/", allauth.account_inactive, name="account_inactive"),
    path("password/change/", allauth.password_change, name="account_change_password"),
    # allauth sends a login that has no password here; it gets one by mail.
    path(
        "password/set/",
        RedirectView.as_view(pattern_name="account_reset_password"),
        name="account_set_password",
    ),
    path("password/reset/", allauth.password_reset, name="account_reset_password"),
    path("password/reset/done/", allauth.password_reset_done, name="account_reset_password_done"),
    path(
        "password/reset/key/done/",
        allauth.password_reset_from_key_done,
        name="account_reset_password_from_key_done",
    ),
    re_path(
        r"^password/reset/key/(?P<uidb36>[0-9A-Za-z]+)-(?P<key>.+)/$",
        allauth.password_reset_from_key,
        name="account_reset_password_from_key",
    ),
]
