import pytest

from billing.contracts.models import SupplyPoint
from billing.metering.store import load_series
from billing.workflows.usage_import import import_usage
from tests.billing.metering.files import END, OTHER_POINT, POINT, START
from tests.support.factories import make_contract


@pytest.fixture
def point(db):
    SupplyPoint.objects.create(number=OTHER_POINT)
    return SupplyPoint.objects.create(number=POINT)


@pytest.fixture
def bring(point, tmp_path):
    """Import text or bytes as a file."""

    def run(content, supply_point=POINT, **options):
        path = tmp_path / "usage"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return import_usage(path=path, supply_point=supply_point, **options)

    return run


@pytest.fixture
def series(point):
    return lambda: load_series(supply_point_ids=[point.pk], start=START, end=END)[point.pk]


@pytest.fixture
def stored(series):
    return lambda: series().between(START, END).tolist()


@pytest.fixture
def home(point):
    """30 A from New Year, read on the 1st. It can draw 3 kWh in a half-hour."""
    return make_contract(supply_point=point, start="2026-01-01", reading_day=1)
