"""The Celery app. Its settings are in `portal.settings.tasks`."""

import os

from celery import Celery

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")

app = Celery("meisai")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
