import pytest
from django.db import transaction

from billing.workflows.verify.checks import find_faults


@pytest.fixture
def books(db, monkeypatch):
    """Tasks run as if each transaction had committed, and everything must agree when the test ends."""
    monkeypatch.setattr(transaction, "on_commit", lambda task, **options: task())
    yield
    assert list(find_faults()) == []
