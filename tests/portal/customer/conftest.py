import pytest

from tests.support.factories import make_invoice


@pytest.fixture
def client(client, db, settings):
    """A visitor who has switched to English."""
    client.cookies[settings.LANGUAGE_COOKIE_NAME] = "en"
    return client


@pytest.fixture
def invoice(db):
    return make_invoice()


@pytest.fixture
def owner(client, invoice):
    """The client, logged in as the customer of `invoice`."""
    client.force_login(invoice.customer.user)
    return client
