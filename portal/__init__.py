"""Every face of Meisai: settings, commands, the Celery app, customer pages and the staff admin."""

import common.released_paths  # noqa: F401
from portal.celery import app as celery_app

__all__ = ["celery_app"]
