import hashlib
from datetime import timedelta
from io import StringIO

import pytest
from django.core.cache import cache
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.core.management import call_command
from django.utils import timezone

from billing.metering.models import UsageMonth
from billing.uploads import processing, tasks
from billing.uploads.models import Upload
from billing.uploads.receiving import confirm_upload, receive_upload
from tests.billing.metering.files import POINT, WATT_HOURS, wide
from tests.billing.uploads.records import add_upload


@pytest.fixture
def upload(point, admin_user):
    """Received, but its task is never queued, since the test does not commit."""
    file = ContentFile(wide().encode(), "見本.csv")
    return receive_upload(
        kind="usage", file=file, user=admin_user, origin="admin", now=timezone.now(), supply_point=POINT
    )


@pytest.fixture
def confirmed(upload, admin_user):
    tasks.process_upload(upload.pk)
    confirm_upload(upload=upload, user=admin_user, now=timezone.now())
    return upload


def status():
    return Upload.objects.get().status


def later(**span):
    return timezone.now() + timedelta(**span)


def test_a_task_delivered_twice_neither_skips_the_confirmation_nor_imports_again(upload, admin_user):
    tasks.process_upload(upload.pk)
    tasks.process_upload(upload.pk)
    assert status() == "previewed"
    confirm_upload(upload=upload, user=admin_user, now=timezone.now())
    tasks.process_upload(upload.pk)
    tasks.process_upload(upload.pk)
    assert (status(), Upload.objects.get().summary["added"]) == ("imported", 96)


def test_a_task_that_was_lost_is_queued_again(upload):
    assert processing.reclaim_lost(now=later(minutes=1)) == []
    Upload.objects.update(touched_at=later(hours=-1))
    tasks.sweep_uploads()
    assert status() == "previewed"


def test_a_crash_before_the_record_undoes_the_import_and_it_is_tried_again(confirmed, stored, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(processing, "_record", lambda *_: 1 / 0)
        tasks.process_upload(confirmed.pk)
    assert not UsageMonth.objects.exists()
    assert processing.reclaim_lost(now=later(hours=1)) == [], "Its worker was heard from just now."
    cache.clear()
    assert processing.reclaim_lost(now=later(hours=1)) == [confirmed.pk]
    tasks.process_upload(confirmed.pk)
    assert (status(), stored()) == ("imported", WATT_HOURS)


def test_a_try_that_has_been_overtaken_writes_nothing(confirmed, monkeypatch):
    monkeypatch.setattr(processing._Pulse, "__call__", lambda *_: Upload.objects.update(tries=2))
    tasks.process_upload(confirmed.pk)
    assert not UsageMonth.objects.exists()


def test_a_file_that_keeps_stopping_its_worker_fails(upload):
    Upload.objects.update(claimed=True, tries=processing.MOST_TRIES)
    assert processing.reclaim_lost(now=later(hours=1)) == []
    assert status() == "failed"


def test_only_the_file_that_was_previewed_is_imported(confirmed):
    with default_storage.open(confirmed.stored_as, "wb") as file:
        file.write(wide().replace("0.100", "9").encode())
    tasks.process_upload(confirmed.pk)
    assert (status(), UsageMonth.objects.exists()) == ("refused", False)
    assert "has changed" in confirmed.problems.get().message


def test_unconfirmed_files_and_strays_are_removed_after_a_week(upload):
    tasks.process_upload(upload.pk)
    default_storage.save("uploads/stray", ContentFile(b"x"))
    processing.remove_old_data(now=later(hours=1))
    assert len(default_storage.listdir("uploads")[1]) == 2
    processing.remove_old_data(now=later(days=8))
    assert (status(), default_storage.listdir("uploads")[1]) == ("expired", [])


def test_problems_are_removed_after_thirty_days(db):
    upload = add_upload("見本")
    Upload.objects.update(finished_at=timezone.now())
    processing.remove_old_data(now=later(days=29))
    assert upload.problems.exists()
    processing.remove_old_data(now=later(days=31))
    assert not upload.problems.exists()


def test_a_command_records_its_import_but_not_a_dry_run(point, tmp_path):
    (tmp_path / "u.csv").write_text(wide())
    for dry_run in (True, False):
        options = {"supply_point": POINT, "by": "見本", "dry_run": dry_run}
        call_command("import_usage", tmp_path / "u.csv", stdout=StringIO(), **options)
    assert list(Upload.objects.values_list("origin", "status", "sent_by", "sha256")) == [
        ("command", "imported", "見本", hashlib.sha256(wide().encode()).hexdigest())
    ]
