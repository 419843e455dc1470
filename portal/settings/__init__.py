"""Settings, read from the environment. docs/reference/settings.md lists the ones meant for operators."""

from portal.settings.admin import *  # noqa: F403
from portal.settings.base import *  # noqa: F403
from portal.settings.tasks import *  # noqa: F403
from portal.settings.web import *  # noqa: F403

# isort: split
from portal.settings.operations import *  # noqa: F403
