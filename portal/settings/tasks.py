"""Celery settings. Without REDIS_URL the same tasks run in process."""

from celery.schedules import crontab

from portal.settings.base import TIME_ZONE, env

REDIS_URL = env.str("REDIS_URL", default="")

CELERY_BROKER_URL = REDIS_URL or "memory://localhost/"
CELERY_TASK_ALWAYS_EAGER = not REDIS_URL
BACKGROUND_THREADS = not REDIS_URL
CELERY_TASK_EAGER_PROPAGATES = True
CELERY_TIMEZONE = TIME_ZONE
# Outcomes live in the database, and every task can safely run twice.
CELERY_TASK_IGNORE_RESULT = True
CELERY_TASK_ACKS_LATE = True
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True

CELERY_TASK_DEFAULT_QUEUE = "billing"
# Declared so that a worker started without -Q serves all three.
CELERY_TASK_QUEUES = {name: {"exchange": name, "routing_key": name} for name in ("billing", "pdf", "mail")}
CELERY_TASK_ROUTES = {
    "billing.statements.tasks.render_*": {"queue": "pdf"},
    "billing.statements.tasks.send_*": {"queue": "mail"},
}

CELERY_BEAT_SCHEDULE = {
    "bill-what-is-due": {"task": "billing.invoicing.tasks.bill_due", "schedule": crontab(hour=6, minute=0)},
    "resume-stalled-runs": {"task": "billing.invoicing.tasks.resume_runs", "schedule": 300},
    "resume-rechecks": {"task": "billing.invoicing.tasks.resume_rechecks", "schedule": 300},
    "remind": {"task": "billing.receivables.tasks.remind_overdue", "schedule": crontab(hour=10, minute=0)},
    "resume-verifications": {"task": "billing.invoicing.tasks.resume_verifications", "schedule": 300},
    "grant-earned-points": {"task": "billing.receivables.tasks.grant_earned_points", "schedule": 300},
    "resume-previews": {"task": "billing.previews.tasks.resume_previews", "schedule": 300},
    "sweep-uploads": {"task": "billing.uploads.tasks.sweep_uploads", "schedule": 300},
    "sweep-notices": {"task": "billing.notices.tasks.sweep_notices", "schedule": 300},
    "deliver-what-is-waiting": {"task": "billing.statements.tasks.deliver_waiting", "schedule": 300},
}
