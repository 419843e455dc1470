"""Two processes that move one customer's money at once. Each invoice is for 6,968 yen."""

import pytest

from tests.faults.test_locking import bill, race


@pytest.fixture
def site(site_without_smtp):
    """Billed, and each command runs its own tasks."""
    del site_without_smtp.environment["REDIS_URL"]
    bill(site_without_smtp).finish()
    return site_without_smtp


def move(site, name, yen):
    return site.start("shell", "-c", f"from tests.faults import money; money.move('{name}', {yen})")


def outstanding(site, contract):
    of_contract = f"contract_id = (SELECT id FROM contracts_contract WHERE code = '{contract}')"
    joined = "receivables_receivable JOIN invoicing_invoice ON id = invoice_id"
    (yen,) = site.column(f"SELECT outstanding FROM {joined} WHERE {of_contract}")
    return yen


def credit(site):
    return -sum(site.column("SELECT amount FROM receivables_ledgerentry WHERE invoice_id IS NULL"))


def test_two_payments_at_once_both_count(site):
    race(site, "moved", lambda: move(site, "pay", 3000), lambda: move(site, "pay", 4000))
    assert (outstanding(site, "C1"), credit(site)) == (0, 32)


def test_credit_is_not_refunded_twice(site):
    move(site, "overpay", 5000).finish()
    _, output = race(site, "moved", lambda: move(site, "refund", 3000), lambda: move(site, "refund", 3000))
    assert credit(site) == 2000
    assert "refused: The customer's credit is only" in output


def test_an_invoice_does_not_take_credit_that_is_being_refunded(site):
    move(site, "overpay", 5000).finish()
    race(site, "moved", lambda: move(site, "refund", 3000), lambda: bill(site))
    assert (outstanding(site, "C5"), credit(site)) == (6968 - 2000, 0)


def test_a_form_sent_again_before_the_first_has_committed_acts_once(site):
    race(site, "moved", lambda: move(site, "send_form", 1000), lambda: move(site, "send_form", 1000))
    assert outstanding(site, "C1") == 6968 - 1000
