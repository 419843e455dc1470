import pytest

from tests.support import factories


@pytest.fixture
def invoice(books):
    """202602-000001, of 6,968 yen."""
    return factories.make_invoice()
