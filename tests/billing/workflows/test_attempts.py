"""A chunk that keeps failing."""

from contextlib import contextmanager, suppress
from unittest import mock

import pytest
from django.db import DataError, OperationalError

from billing.invoicing.models import BillRun, Hold, Invoice
from billing.workflows import tasks
from billing.workflows.bill_runs import chunks, runs
from tests.billing.workflows.test_runs import billable, numbers
from tests.support import factories as f

pytestmark = pytest.mark.django_db


class Death(BaseException):
    """Like a kill, it gets past every handler."""


@contextmanager
def failing(culprit, error):
    load_inputs = chunks.load_inputs

    def load(contracts, *months, **options):
        if culprit in contracts:
            raise error
        return load_inputs(contracts, *months, **options)

    with mock.patch.object(chunks, "load_inputs", load):
        yield


def assert_only_held(culprit, cause, *, of):
    hold = Hold.objects.get()
    assert (hold.contract, hold.reason) == (culprit, "error") and cause in hold.message
    assert numbers() == [f"202602-{serial:06}" for serial in range(1, of)]
    assert BillRun.objects.latest("pk").finished_at


@pytest.mark.parametrize("error", [KeyError, DataError])
def test_an_exception_is_narrowed_down_to_its_contract(error):
    culprit = billable(23)[7]
    with failing(culprit, error):
        summary = runs.summarise(f.run_bills())
    assert (summary.to_check, summary.checked, summary.issued, summary.held) == (23, 23, 22, 1)
    assert_only_held(culprit, error.__name__, of=23)
    f.run_bills()
    assert (Invoice.objects.count(), Hold.objects.count()) == (23, 0)


def test_a_dry_run_lists_the_culprit_and_holds_nobody():
    culprit = billable(2)[0]
    with failing(culprit, KeyError):
        run = f.run_bills(dry_run=True)
    assert [(hold.contract, hold.reason) for hold in runs.holds_of(run)] == [(culprit, "error")]
    assert not Hold.objects.exists()


@pytest.mark.parametrize(
    "again", [f.run_bills, lambda: list(tasks.start_run(BillRun.objects.get()))], ids=["new run", "resumed"]
)
def test_a_contract_that_kills_the_process_is_held_in_the_end(again):
    culprit = billable(4)[1]
    with failing(culprit, Death):
        for go in [f.run_bills] + [again] * 4:
            with pytest.raises(Death):
                go()
        assert not Hold.objects.exists()
        again()
    assert_only_held(culprit, "The process stopped", of=4)


def test_a_contract_held_for_an_error_no_longer_shares_a_chunk():
    culprit = billable(1)[0]
    with failing(culprit, KeyError):
        f.run_bills()
    billable(2)
    with failing(culprit, Death), suppress(Death):
        f.run_bills()
    assert Invoice.objects.count() == 2


@pytest.mark.parametrize("error", [OperationalError, KeyboardInterrupt])
def test_neither_an_outage_nor_an_interruption_holds_anybody(error):
    (contract,) = billable(1)
    with failing(contract, error):
        for _ in range(5):
            with pytest.raises(error):
                f.run_bills()
    f.run_bills()
    assert (Invoice.objects.count(), Hold.objects.count()) == (1, 0)
