from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class PapersConfig(AppConfig):
    name = "billing.papers"
    verbose_name = _("Contract papers")

    def ready(self) -> None:
        from billing.papers.pdf import enclosed_papers
        from billing.statements.mail import enclosures

        enclosures.provide(enclosed_papers)
