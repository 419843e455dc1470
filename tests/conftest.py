import pytest
from django.core.cache import cache
from django.utils import translation
from hypothesis import settings as hypothesis_settings

hypothesis_settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
hypothesis_settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def isolated(settings, tmp_path):
    """Each test gets its own files and cache, and reads messages in English."""
    settings.MEDIA_ROOT = tmp_path / "files"
    settings.EMAIL_FILE_PATH = tmp_path / "mail"
    cache.clear()
    with translation.override("en"):
        yield
