"""A change to what a bill rests on, made while a chunk is pricing it."""

import pytest

from tests.faults.site import BILL
from tests.support.services import wait_until

OF_C1 = "contract_id = (SELECT id FROM contracts_contract WHERE code = 'C1')"


@pytest.fixture
def site(site_without_smtp):
    """Each command runs its own tasks, so all is done when it ends."""
    del site_without_smtp.environment["REDIS_URL"]
    return site_without_smtp


def change(site, name):
    return site.start("shell", "-c", f"from tests.faults import changes; changes.make('{name}')")


def bill(site):
    return site.start(*BILL, "--no-send")


def race(site, place, first, second):
    """Stop the first at `place` until the second waits for it or, for want of a lock, has ended."""
    site.arm(place, "pause")
    ahead = first()
    site.wait_for_pause(place)
    behind = second()
    wait_until(lambda: site.blocked() or behind.process.poll() is not None, "the second to wait or end")
    site.resume(place)
    return ahead.finish(), behind.finish()


@pytest.mark.parametrize(
    "name", ["usage_import", "total_deleted", "agreement", "levy", "contract_import", "earlier_move_out"]
)
def test_a_change_that_comes_after_the_pricing_flags_the_invoice(site, name):
    race(site, "priced", lambda: bill(site), lambda: change(site, name))
    flagged = f"invoicing_invoice WHERE {OF_C1} AND id IN (SELECT invoice_id FROM invoicing_flag)"
    assert site.column(f"SELECT total FROM {flagged}") == [6968]


def test_a_reading_date_that_comes_after_the_pricing_is_refused(site):
    _, output = race(site, "priced", lambda: bill(site), lambda: change(site, "reading_date"))
    assert "refused: Invoice {number}" in output
    assert site.count("metering_readingdate") == 0


@pytest.mark.parametrize("name", ["usage_import", "levy"])
def test_a_change_that_is_under_way_is_waited_for_and_billed(site, name):
    race(site, "changed", lambda: change(site, name), lambda: bill(site))
    (total,) = site.column(f"SELECT total FROM invoicing_invoice WHERE {OF_C1}")
    # 200 kWh come to 5,439 yen. A levy of 1 yen takes 774 off 6,968.
    assert total == {"usage_import": 5439, "levy": 6194}[name]
    assert site.count("invoicing_flag") == 0


def test_interest_does_not_change_under_a_chunk(site):
    change(site, "fee").finish()
    race(site, "customer_locked", lambda: change(site, "interest"), lambda: bill(site))
    assert site.column(f"SELECT amount_due FROM invoicing_invoice WHERE {OF_C1}") == [6968 + 40 + 5]


def test_a_payment_adding_interest_does_not_deadlock_with_a_move_out(site):
    race(site, "customer_locked", lambda: change(site, "interest"), lambda: change(site, "earlier_move_out"))
    assert site.count(f"invoicing_oneoffcharge WHERE {OF_C1}") == 1
    assert site.count("contracts_contract WHERE \"end\" = '2026-02-05'") == 1


def test_billing_leftovers_from_the_back_office_does_not_deadlock_with_a_void(site):
    bill(site).finish()
    change(site, "two_ended_with_fees").finish()
    race(site, "customer_locked", lambda: change(site, "second_voided"), lambda: change(site, "leftovers"))
    assert site.column("SELECT amount_due FROM invoicing_invoice WHERE kind = 'one_offs'") == [100, 100]
