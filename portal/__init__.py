"""Every face of Meisai: settings, commands, the Celery app, customer pages and the staff admin."""

from portal.celery import app as celery_app

__all__ = ["celery_app"]
