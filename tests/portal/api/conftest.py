import pytest
from django.contrib.auth.models import Permission, User
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone

from portal.api import tokens
from portal.api.models import Scope
from tests.portal.api.described import DescribedClient
from tests.support.factories import make_invoice

QUOTE = {
    "id": "x",
    "plan": "nanaco-eco-b",
    "start": "2026-01-10",
    "end": "2026-02-10",
    "contract": {"amperes": 30},
    "usage": {"kwh": 260},
}


def staff_secret(owner, scopes=Scope.values, expires_on=None):
    return tokens.make_staff_token(
        owner=owner, name="Sample", scopes=scopes, expires_on=expires_on, now=timezone.now()
    )


def customer_client(customer):
    now = timezone.now()
    return DescribedClient(
        tokens.make_customer_token(owner=customer.user, name="App", expires_on=None, now=now)
    )


def make_clerk(*codenames):
    user = User.objects.create_user("clerk", "clerk@example.com", is_staff=True)
    user.user_permissions.set(Permission.objects.filter(codename__in=codenames))
    return user


def meter_file(first="0.196"):
    """1 March 2026: 4.896 kWh, left as it is."""
    values = [first, *["0.1"] * 47]
    rows = [f"2026-03-01 {slot // 2:02}:{slot % 2 * 30:02},{kwh}" for slot, kwh in enumerate(values)]
    return SimpleUploadedFile("使用量.csv", "\n".join(["start,kwh", *rows]).encode())


def fault(response):
    """The status, and the field blamed."""
    return response.status_code, response.json()["error"]["field"]


@pytest.fixture
def api(admin_user):
    return DescribedClient(staff_secret(admin_user))


@pytest.fixture
def invoice(db):
    return make_invoice()


@pytest.fixture
def clock(monkeypatch):
    """Stops the clock 15 seconds into a minute. Call it with a `timedelta` to move it on."""
    moments = [timezone.now().replace(second=15)]
    monkeypatch.setattr(timezone, "now", lambda: moments[-1])
    return lambda step: moments.append(moments[-1] + step)
