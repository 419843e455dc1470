"""What the customer is told of a step."""

from datetime import date

import pytest

from billing.statements.models import Mail
from billing.workflows.lifecycle import moves
from billing.workflows.lifecycle.reading_days import change_reading_day
from tests.billing.workflows.lifecycle.conftest import on
from tests.support import factories as f

pytestmark = pytest.mark.django_db
ACT = on("2026-03-01", "Sample")


def mailed():
    return Mail.objects.get(key__startswith="contract-event").text


def test_a_new_reading_day_is_told_in_words(settings):
    settings.LANGUAGE_CODE = "ja"
    change_reading_day(contract=f.make_contract(), reading_day=31, from_month=date(2026, 3, 1), act=ACT)
    for words in ("毎月10日 → 毎月末日", ": 2026年2月10日\n", ": 2026年3月\n"):
        assert words in mailed()


@pytest.mark.parametrize(("day", "follows"), [(10, False), (20, True)])
def test_a_final_bill_is_promised_only_if_one_follows(settings, day, follows):
    settings.LANGUAGE_CODE = "en"
    moves.move_out(contract=f.bill_months([260]), end=date(2026, 2, day), act=ACT)
    assert f"Feb. {day}, 2026" in mailed()
    assert ("Your final bill" in mailed()) == follows
