from datetime import date
from decimal import Decimal

import pytest
from django.db import IntegrityError
from django.forms import model_to_dict

from billing.contracts.models import Conditions, SupplyPoint
from common.db import insert_all
from tariffs.models import Plan
from tests.support import factories as f

pytestmark = pytest.mark.django_db


def test_rows_get_their_keys_and_read_back_as_written():
    shared = {"contract": f.make_contract(), "plan": Plan.objects.first()}
    awkward = {"certificate_origin": "髙\t\\N\n\\.", "rates": {"basic": "1\\.5"}, "kw": Decimal("0.5")}
    rows = insert_all(
        [
            Conditions(effective_from=date(2026, 3, 1), reserve=Conditions.Reserve.LINE, **shared, **awkward),
            Conditions(effective_from=date(2026, 4, 1), carbon_neutral=True, **shared),
        ]
    )
    assert [model_to_dict(Conditions.objects.get(pk=row.pk)) for row in rows] == list(
        map(model_to_dict, rows)
    )


def test_a_broken_constraint_is_django_s_error():
    with pytest.raises(IntegrityError):
        insert_all([SupplyPoint(number="1"), SupplyPoint(number="1")])
