"""For the processes that these tests start: the product's settings with a quick beat, and the hooks."""

from portal.settings import *  # noqa: F403
from portal.settings import CELERY_BEAT_SCHEDULE, INSTALLED_APPS

INSTALLED_APPS = [*INSTALLED_APPS, "tests.faults.hooks.Hooks"]
CELERY_BEAT_SCHEDULE = {
    name: entry | {"schedule": 2, "options": {"expires": 4}} for name, entry in CELERY_BEAT_SCHEDULE.items()
}
