"""What recovery assumes of the schedule and of Celery's settings."""

from datetime import UTC, datetime
from unittest import mock

import pytest
from django.conf import settings

from billing.invoicing.models import BillRun
from billing.workflows import tasks
from billing.workflows.bill_runs import runs
from common.background import back_off
from portal.accounts.tasks import send_account_mail
from portal.celery import app


def queue_of(task):
    return app.amqp.router.route({}, task)["queue"].name


def test_every_scheduled_task_exists_and_expires():
    app.loader.import_default_modules()
    for entry in settings.CELERY_BEAT_SCHEDULE.values():
        assert entry["task"] in app.tasks
        assert entry["options"]["expires"]
    assert app.tasks["billing.uploads.tasks.process_upload"].time_limit > app.conf.task_time_limit


@pytest.mark.parametrize(
    ("sweeper", "work"),
    [
        ("invoicing.tasks.resume_runs", "invoicing.tasks.bill_chunk"),
        ("invoicing.tasks.resume_rechecks", "invoicing.tasks.recheck_invoices"),
        ("statements.tasks.render_waiting", "statements.tasks.render_statements"),
        ("statements.tasks.send_waiting", "statements.tasks.send_mails"),
    ],
)
def test_a_sweeper_cannot_overtake_work_that_is_only_waiting(sweeper, work):
    assert queue_of(f"billing.{sweeper}") == queue_of(f"billing.{work}")
    expires = settings.CELERY_BEAT_SCHEDULE[f"billing.{sweeper}"]["options"]["expires"]
    assert expires <= runs.STALLED_AFTER.total_seconds()


def test_the_visibility_timeout_outlasts_a_task_and_the_longest_countdown():
    longest_countdown = back_off(send_account_mail.max_retries).total_seconds()
    timeout = app.conf.broker_transport_options["visibility_timeout"]
    assert timeout > max(app.conf.task_time_limit, longest_countdown)


@pytest.mark.django_db
def test_the_daily_run_starts_once_a_day_from_six_in_japan_however_late():
    def runs_after(*moment):
        with mock.patch("django.utils.timezone.now", return_value=datetime(2026, 3, *moment, tzinfo=UTC)):
            tasks.start_daily_run()
        return [day.day for day in BillRun.objects.order_by("pk").values_list("today", flat=True)]

    assert settings.CELERY_BEAT_SCHEDULE[tasks.start_daily_run.name]["schedule"] == 300
    assert runs_after(9, 20, 59) == []
    assert runs_after(9, 21, 0) == [10]
    assert runs_after(10, 14, 59) == [10]
    assert runs_after(11, 9, 0) == [10, 11]
