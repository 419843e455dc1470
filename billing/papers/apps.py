from typing import Any

from django.apps import AppConfig
from django.core.files.storage import default_storage
from django.db import transaction
from django.db.models.signals import post_delete
from django.utils.translation import gettext_lazy as _


class PapersConfig(AppConfig):
    name = "billing.papers"
    verbose_name = _("Contract papers")

    def ready(self) -> None:
        from billing.papers.pdf import enclosed_papers
        from billing.statements.mail import enclosures

        enclosures.provide(enclosed_papers)
        for model in ("Paper", "TariffDocument"):
            post_delete.connect(_delete_file, self.get_model(model))


def _delete_file(instance: Any, **signal: object) -> None:
    """Delete a deleted row's PDF from storage, once the deletion is committed."""
    if name := instance.name:
        transaction.on_commit(lambda: default_storage.delete(name), robust=True)
