from importlib import import_module

from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class StatementsConfig(AppConfig):
    name = "billing.statements"
    verbose_name = _("Statements and mail")

    def ready(self) -> None:
        # Only workers discover tasks, and a bill run in any process calls the sweeper by name.
        import_module("billing.statements.tasks")
