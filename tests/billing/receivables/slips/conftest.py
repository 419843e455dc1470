import pytest

from tests.support import factories as f
from tests.support.shops import set_agent, slip_of


@pytest.fixture
def invoice(books):
    """202602-000001, of 6,968 yen, with the agent's codes set."""
    set_agent()
    return f.make_invoice()


@pytest.fixture
def barcode(invoice):
    return slip_of(invoice).barcode
