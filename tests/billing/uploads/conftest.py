import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from billing.uploads.models import Upload
from portal.staff.core.components import admin_url
from tests.billing.metering.conftest import (
    point,  # noqa: F401
    series,  # noqa: F401
    stored,  # noqa: F401
)
from tests.portal.staff.conftest import (
    boss,  # noqa: F401
    clerk,  # noqa: F401
)


@pytest.fixture
def send(boss, as_if_committed):  # noqa: F811
    """Upload text or bytes, and give the page that follows."""

    def post(kind, content, name="見本.csv", **fields):
        file = SimpleUploadedFile(name, content if isinstance(content, bytes) else content.encode())
        return boss.post(admin_url(Upload, kind), {"file": file, **fields}, follow=True)

    return post


@pytest.fixture
def decide(boss):  # noqa: F811
    def post(button):
        return boss.post(
            admin_url(Upload, "decide", Upload.objects.latest("pk").pk), {button: ""}, follow=True
        )

    return post
