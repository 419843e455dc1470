from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class SignupConfig(AppConfig):
    name = "billing.signup"
    verbose_name = _("Sign-up")
