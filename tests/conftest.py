import gc
import os

import pytest
from django.core.cache import cache
from django.utils import timezone, translation
from hypothesis import settings as hypothesis_settings

from tariffs.catalogue_loader import load_catalogue

hypothesis_settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=60, database=None
)
hypothesis_settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail the run if any test is skipped")
    parser.addoption("--database-only", action="store_true", help="leave out tests that use no database")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than the cores, since tests of real services mostly wait."""
    return (os.cpu_count() or 1) + 1


def pytest_collection_modifyitems(config, items):
    if config.getoption("--database-only"):
        items[:] = [
            item
            for item in items
            if item.get_closest_marker("django_db") or "django_db_setup" in item.fixturenames
        ]


def pytest_collection_finish():
    """Keep the garbage collector from walking everything that was imported, again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if session.config.getoption("--no-skips") and reporter and reporter.stats.get("skipped"):
        reporter.write_line("\nSkipped tests are failures under --no-skips.", red=True)
        session.exitstatus = session.exitstatus or pytest.ExitCode.TESTS_FAILED


@pytest.fixture(autouse=True)
def isolated(settings, tmp_path):
    """Each test gets its own files and cache, and reads messages in English."""
    settings.MEDIA_ROOT = tmp_path / "files"
    settings.EMAIL_FILE_PATH = tmp_path / "mail"
    cache.clear()
    with translation.override("en"):
        yield


@pytest.fixture(scope="session")
def django_db_setup(django_db_setup, django_db_blocker):
    with django_db_blocker.unblock():
        load_catalogue(now=timezone.now())


@pytest.fixture
def catalogue(transactional_db):
    """For tests that commit: the database is emptied after each, so they load the catalogue again."""
    load_catalogue(now=timezone.now())


@pytest.fixture
def as_if_committed(monkeypatch):
    """What waits for a commit runs at once."""
    monkeypatch.setattr("django.db.transaction.on_commit", lambda task, **options: task())
