"""Celery settings. Without REDIS_URL the same tasks run in process. See docs/operations/reliability.md."""

from urllib.parse import parse_qsl, urlencode, urlsplit

from celery.schedules import crontab

from portal.settings.base import TIME_ZONE, env


def _verifying(url: str) -> str:
    """Make a rediss:// URL check the certificate and its host name, unless it says otherwise.

    Left to itself Celery checks neither, and redis-py before 6.0 not the name.
    """
    parts = urlsplit(url)
    if parts.scheme != "rediss":
        return url
    options = dict(parse_qsl(parts.query))
    # Celery also takes CERT_REQUIRED and the like, but the cache does not.
    options["ssl_cert_reqs"] = options.get("ssl_cert_reqs", "required").lower().removeprefix("cert_")
    if options["ssl_cert_reqs"] != "none":
        options.setdefault("ssl_check_hostname", "true")
    return parts._replace(query=urlencode(options)).geturl()


REDIS_URL = _verifying(env.str("REDIS_URL", default=""))

CELERY_BROKER_URL = REDIS_URL or "memory://localhost/"
CELERY_TASK_ALWAYS_EAGER = not REDIS_URL
BACKGROUND_THREADS = not REDIS_URL
CELERY_TASK_EAGER_PROPAGATES = True
CELERY_TIMEZONE = TIME_ZONE
# Outcomes live in the database, and every task can safely run twice.
CELERY_TASK_IGNORE_RESULT = True
CELERY_TASK_ACKS_LATE = True
# A task that kills its process would come straight back for ever. The sweepers retry it at a slower pace.
CELERY_TASK_REJECT_ON_WORKER_LOST = False
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_WORKER_MAX_TASKS_PER_CHILD = 1000
CELERY_WORKER_MAX_MEMORY_PER_CHILD = 400 * 1024  # KiB
# No soft limit: its exception would be taken for the fault of whichever contract or mail was in hand.
CELERY_TASK_TIME_LIMIT = 30 * 60
CELERY_TASK_ANNOTATIONS = {"billing.uploads.tasks.process_upload": {"time_limit": 4 * 3600}}

CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
# Cancelling could fall between sending a mail and recording it.
CELERY_WORKER_CANCEL_LONG_RUNNING_TASKS_ON_CONNECTION_LOSS = False
CELERY_BROKER_TRANSPORT_OPTIONS = {
    "visibility_timeout": 3600,
    "socket_connect_timeout": 5,
    "socket_timeout": 30,
    "socket_keepalive": True,
}

# These two are in no Django app. Each task pins its name, which queued messages and schedules rely on.
CELERY_IMPORTS = ["billing.workflows.tasks", "portal.accounts.tasks"]
CELERY_TASK_DEFAULT_QUEUE = "billing"
# Declared so that a worker started without -Q serves all three.
CELERY_TASK_QUEUES = {name: {"exchange": name, "routing_key": name} for name in ("billing", "pdf", "mail")}
CELERY_TASK_ROUTES = {
    "billing.statements.tasks.render_*": {"queue": "pdf"},
    "billing.printing.tasks.render_*": {"queue": "pdf"},
    "billing.statements.tasks.send_*": {"queue": "mail"},
    "portal.tasks.send_*": {"queue": "mail"},
}

_SWEEP_SECONDS = 300
_SWEEPERS = (
    "billing.invoicing.tasks.start_daily_run",
    "billing.invoicing.tasks.resume_runs",
    "billing.invoicing.tasks.resume_rechecks",
    "billing.invoicing.tasks.resume_verifications",
    "billing.previews.tasks.resume_previews",
    "billing.uploads.tasks.sweep_uploads",
    "billing.notices.tasks.sweep_notices",
    "billing.signup.tasks.forget_lapsed",
    "portal.tasks.forget_sessions",
    "billing.printing.tasks.render_unattended",
    "billing.statements.tasks.render_waiting",
    "billing.statements.tasks.send_waiting",
)
# A sweeper waits in the queue that it feeds, and expires as the next is sent: it never adds to a backlog.
CELERY_BEAT_SCHEDULE = {
    task: {"task": task, "schedule": _SWEEP_SECONDS, "options": {"expires": _SWEEP_SECONDS}}
    for task in _SWEEPERS
} | {
    # An invoice is reminded of once, so the later hours only make up for a missed one.
    "remind": {
        "task": "billing.receivables.tasks.remind_overdue",
        "schedule": crontab(hour="10-17", minute=0),
        "options": {"expires": 3600},
    },
    "final_notices": {
        "task": "billing.arrears.tasks.issue_final_notices",
        "schedule": crontab(hour="10-17", minute=30),
        "options": {"expires": 3600},
    },
}
