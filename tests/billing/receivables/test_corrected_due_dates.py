"""The invoice is 6,968 yen, due on 12 March."""

import pytest

from billing.receivables.status import overdue
from tests.support import factories as f
from tests.support.money import correct, interest_of, pay

pytestmark = pytest.mark.usefixtures("books")


@pytest.mark.parametrize(("kwh", "total"), [(200, 5439), (300, 7989)], ids=["down", "up"])
def test_a_correction_either_way_gives_a_new_due_date(kwh, total):
    new = correct(f.make_invoice(), kwh, on="2026-04-20")
    # 14 days after issue is 4 May, and the holidays last until the 6th.
    assert (new.total, new.due_on) == (total, f.day("2026-05-07"))
    assert not overdue(new.due_on).exists()
    pay(new, on="2026-05-07")
    assert interest_of(new) == 0
