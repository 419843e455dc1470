"""The same work twice, and different work on the same rows."""

import pytest

from tests.faults.promises import assert_all_is_well
from tests.faults.site import ADDRESSES, BILL, NUMBERS
from tests.support.services import wait_until


def start_payment(site, number):
    path = site.folder / "payments.csv"
    (issued_on,) = site.column(f"SELECT issued_on FROM invoicing_invoice WHERE number = '{number}'")
    path.write_text(f"invoice,paid_on,amount\n{number},{issued_on},6968\n")
    return site.start("import_payments", path)


def test_two_runs_at_once(site):
    site.arm("issued", "pause")
    commands = [site.start(*BILL), site.start(*BILL)]
    site.start_worker(processes=4)
    # One chunk has its numbers and has not committed, and the other three have caught up with it.
    site.wait_for_pause("issued")
    site.wait_for_blocked(3)
    site.resume("issued")
    for command in commands:
        command.finish()
    assert site.rows("SELECT sum(issued), sum(already_billed) FROM invoicing_runchunk") == [(4, 4)]
    assert_all_is_well(site)


def test_each_task_delivered_again_while_it_runs_and_after(site):
    steps = {"issued": "bill_chunk", "stored": "render_statements", "sent": "send_mails"}
    for place in steps:
        site.arm(place, "pause")
    bill = site.start(*BILL)
    worker = site.start_worker(processes=4)
    messages = []

    def repeat(place, task):
        site.wait_for_pause(place)
        # Both chunks must be under way, or a copy would take the other's place and wait for the counter.
        if place == "issued":
            site.wait_for_blocked(1)
        for message in wait_until(lambda: site.in_hand(task), task):
            site.deliver_again(message, worker)
            messages.append(message)
        site.resume(place)

    for place, task in steps.items():
        repeat(place, task)
    bill.finish()
    start_payment(site, NUMBERS[0]).finish()
    for message in messages:
        site.deliver_again(message, worker)
    assert site.column("SELECT points FROM receivables_pointsentry WHERE status = 'granted'") == [26]
    assert_all_is_well(site)


@pytest.mark.parametrize("ahead", ["paid", "issued"], ids=["payment first", "correction first"])
def test_a_payment_racing_a_correction(site, ahead):
    bill = site.start(*BILL)
    site.start_worker()
    bill.finish()
    point = "(SELECT supply_point_id FROM contracts_contract WHERE code = 'C1')"
    site.rows(f"UPDATE metering_periodtotal SET kwh = 200 WHERE supply_point_id = {point}")
    of_c1 = "invoicing_invoice WHERE contract_id = (SELECT id FROM contracts_contract WHERE code = 'C1')"
    (number,) = site.column(f"SELECT number FROM {of_c1}")
    starts = {
        "paid": lambda: start_payment(site, number),
        "issued": lambda: site.start("rebill", "--contract=C1", "--month=2026-02", "--reason=Misread"),
    }
    site.arm(ahead, "pause")
    commands = [starts.pop(ahead)()]
    site.wait_for_pause(ahead)
    commands += [start() for start in starts.values()]
    site.wait_for_blocked(1)
    site.resume(ahead)
    for command in commands:
        command.finish()

    ((new, total, points),) = site.rows(f"SELECT id, total, points FROM {of_c1} AND status = 'issued'")
    assert total < 6968
    assert site.column(f"SELECT outstanding FROM receivables_receivable WHERE invoice_id = {new}") == [0]
    credit = "SELECT -sum(amount) FROM receivables_ledgerentry WHERE invoice_id IS NULL"
    assert site.column(credit) == [6968 - total]
    site.wait_for(1, f"receivables_pointsentry WHERE invoice_id = {new} AND status = 'granted'")
    assert site.column("SELECT sum(points) FROM receivables_pointsentry WHERE status = 'granted'") == [points]
    assert_all_is_well(site, documents=6, mails=[*ADDRESSES, ADDRESSES[0]])
