"""Faults between an issued invoice and the customer's inbox."""

import pytest

from tests.faults.promises import assert_all_is_well
from tests.faults.site import ADDRESSES, BILL, NUMBERS
from tests.support.services import wait_until


def bill_with_a_worker(site):
    bill = site.start(*BILL)
    site.start_worker(processes=1)
    return bill


def recover(site):
    site.end_claims_and_back_offs()
    site.start_beat()


def test_smtp_down(site_without_smtp):
    site = site_without_smtp
    assert "mailed: 0\nmail deferred, to be retried: 4\n" in bill_with_a_worker(site).finish()
    site.start_smtp()
    recover(site)
    assert_all_is_well(site)


def test_smtp_refusing_one_address_for_good(site):
    site.inbox.refusals[ADDRESSES[1]] = "550 No such user"
    assert "mailed: 3\nmail failed: 1\n" in bill_with_a_worker(site).finish()
    site.end_claims_and_back_offs()
    assert "mailed: 0\n" in site.run("deliver")
    assert site.column("SELECT attempts FROM statements_mail WHERE status = 'failed'") == [1]
    assert_all_is_well(site, mails=[ADDRESSES[0], *ADDRESSES[2:]])


def test_a_pdf_that_fails_to_render(site):
    fault = site.arm("typeset", "raise", only=NUMBERS[1])
    output = bill_with_a_worker(site).finish()
    assert f"mailed: 3\nPDF failed, to be retried: 1\n  {NUMBERS[1]}: RuntimeError" in output
    assert len(site.inbox.messages) == 3
    fault.unlink()
    recover(site)
    assert_all_is_well(site)


def test_a_pdf_that_kills_its_process_holds_up_nobody_else_and_does_not_loop(site):
    fault = site.arm("typeset", "crash", only=NUMBERS[1])
    bill = site.start(*BILL)
    worker = site.start_worker(processes=1)
    site.wait_for(3, "statements_mail WHERE status = 'sent'")
    for deaths in (1, 2):
        wait_until(lambda least=deaths: worker.log.read_text().count("exited with") >= least, "a death")
        site.end_claims_and_back_offs()
    assert f"PDF failed, to be retried: 1\n  {NUMBERS[1]}: Interrupted" in bill.finish()
    wait_until(lambda: worker.log.read_text().count("exited with") >= 3, "the third death")
    fault.unlink()
    recover(site)
    assert_all_is_well(site)


@pytest.mark.parametrize("place", ["stored", "typeset"], ids=["for PDFs", "for temporary files"])
def test_the_disk_full(site, place):
    fault = site.arm(place, "fill")
    output = bill_with_a_worker(site).finish()
    assert "mailed: 0\nPDF failed, to be retried: 4\n" in output
    assert output.count("File too large") == 4
    assert (site.inbox.messages, list(site.folder.rglob("*.pdf"))) == ([], [])
    fault.unlink()
    recover(site)
    assert_all_is_well(site)


def test_a_crash_between_sending_and_recording_repeats_that_mail_with_its_message_id(site):
    site.arm("sent", "pause")
    bill = bill_with_a_worker(site)
    site.kill_at("sent")
    bill.kill()
    site.start_beat()
    site.wait_for(3, "statements_mail WHERE status = 'sent'")
    assert (site.count("statements_mail WHERE status = 'sending'"), len(site.inbox.messages)) == (1, 4)
    site.end_claims_and_back_offs()
    assert_all_is_well(site, repeats=1)
    assert site.inbox.messages[0]["Message-ID"] == site.inbox.messages[-1]["Message-ID"]
