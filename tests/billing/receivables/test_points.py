"""The invoice here earns 26 points."""

import pytest
from django.utils import timezone

from billing.receivables import points
from common.errors import Refusal
from tests.support import factories as f
from tests.support.money import TODAY, correct, pay, reverse

pytestmark = pytest.mark.usefixtures("books")
BY_HAND = {"reason": "お詫び", "today": TODAY, "recorded_by": "clerk"}


def next_batch():
    return list(points.make_batch(now=timezone.now()).entries.order_by("pk").values_list("points", flat=True))


def test_points_that_were_sent_are_offset_when_the_payment_bounces_and_given_again():
    invoice = f.make_invoice()
    payment = pay(invoice)
    assert next_batch() == [26]
    reverse(payment)
    assert next_batch() == [-26]
    reverse(pay(invoice))
    pay(invoice)
    assert next_batch() == [26]


def test_points_that_were_offset_are_not_taken_back_again_by_a_correction():
    invoice = f.make_invoice()
    payment = pay(invoice)
    next_batch()
    reverse(payment)
    correct(invoice, 200)
    assert next_batch() == [-26]


def test_an_adjustment_is_sent_and_can_be_reversed_once(client):
    invoice = f.make_invoice()
    adjustment = points.adjust_points(invoice=invoice, points=100, **BY_HAND)
    assert next_batch() == [100]
    reversal = points.reverse_adjustment(adjustment=adjustment, **BY_HAND)
    assert next_batch() == [-100]
    for entry in (adjustment, reversal, invoice.points_entry):
        with pytest.raises(Refusal, match="already been reversed"):
            points.reverse_adjustment(adjustment=entry, **BY_HAND)
    client.force_login(invoice.customer.user)
    assert client.get("/points/").text.count("お詫び") == 2


@pytest.mark.parametrize("count", [0, 100_001, -100_001])
def test_an_impossible_adjustment_is_refused(count):
    with pytest.raises(Refusal, match="from 1 to 100,000"):
        points.adjust_points(invoice=f.make_invoice(), points=count, **BY_HAND)
