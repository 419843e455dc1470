import pytest
from django.contrib.auth.models import User

from tests.portal.customer.conftest import client  # noqa: F401
from tests.portal.customer.records import PASSWORD


@pytest.fixture
def staff(db):
    return User.objects.create_superuser("Hanako", "hanako@example.com", PASSWORD)
