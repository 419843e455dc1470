"""Notices that wait for a clerk to print them. The reminder went out on 17 March."""

import pytest

from billing.arrears import steps
from billing.arrears.models import Kind
from billing.arrears.stopping import withdraw_step
from billing.arrears.work_list import work_list
from billing.printing.batches import put_back, take_letters
from billing.printing.making import download_batch, make_batch
from billing.statements.models import Mail
from common.errors import Refusal
from tests.billing.printing.conftest import quick_sheets  # noqa: F401
from tests.support import factories as f
from tests.support.arrears import act, chase, overdue_invoice
from tests.support.bank import at

pytestmark = pytest.mark.usefixtures("db", "quick_sheets")


def write(kind, on, after):
    invoice = overdue_invoice(customer=f.make_customer(delivery="paper"))
    chase(invoice, after)
    steps.send_notice(customer_id=invoice.customer_id, kind=kind, act=act(on))
    return {"customer_id": invoice.customer_id}


def print_on(on):
    made = take_letters(mails=Mail.objects.all(), made_by="clerk", now=at(on))
    for batch in made:
        make_batch(batch_id=batch.pk, clock=lambda: at(on))
        batch.refresh_from_db()
    return made


def next_step(on):
    debtor = work_list(f.day(on)).get()
    return debtor.next_step, str(debtor.next_on)


@pytest.mark.parametrize(
    ("on", "printed", "expected"),
    [
        ("2026-04-01", 1, (Kind.TERMINATION_NOTICE, "2026-04-12")),
        ("2026-04-02", 0, (Kind.FINAL_NOTICE, "2026-03-27")),
    ],
)
def test_a_final_notice_for_6_april_is_not_printed_when_that_day_is_near(on, printed, expected):
    write(Kind.FINAL_NOTICE, "2026-03-27", after=Kind.REMINDER)
    assert (len(print_on(on)), next_step(on)) == (printed, expected)


def test_a_withdrawn_notice_is_not_printed_again_when_it_is_put_back():
    who = write(Kind.TERMINATION_NOTICE, "2026-04-07", after=Kind.FINAL_NOTICE)
    [batch] = print_on("2026-04-07")
    withdraw_step(**who, kind=Kind.TERMINATION_NOTICE, act=act("2026-04-08"))
    put_back(letters=batch.letters.all(), now=at("2026-04-08"))
    [again] = print_on("2026-04-08")
    assert again.letters.get().mail.key.endswith(":retraction")


@pytest.mark.parametrize(
    ("downloaded_on", "expected"),
    [
        ("2026-04-11", (Kind.TERMINATION, "2026-04-29")),
        ("2026-04-20", (Kind.TERMINATION_NOTICE, "2026-04-29")),
    ],
)
def test_a_notice_counts_from_the_first_download_of_its_batch(downloaded_on, expected):
    who = write(Kind.TERMINATION_NOTICE, "2026-04-07", after=Kind.FINAL_NOTICE)
    [batch] = print_on("2026-04-07")
    with pytest.raises(Refusal, match="never downloaded"):
        steps.terminate(**who, act=act("2026-04-27"))
    for on in (downloaded_on, "2026-04-28"):
        download_batch(batch=batch, now=at(on))
    assert next_step("2026-04-29") == expected


def test_a_notice_that_was_posted_in_time_ends_the_contract_on_its_day():
    who = write(Kind.TERMINATION_NOTICE, "2026-04-07", after=Kind.FINAL_NOTICE)
    download_batch(batch=print_on("2026-04-07")[0], now=at("2026-04-08"))
    [contract] = steps.terminate(**who, act=act("2026-04-27"))
    contract.refresh_from_db()
    assert contract.end == f.day("2026-04-27")
