"""Workers, the broker and the database going away in the middle of a run."""

import re
import signal

from tests.faults.promises import assert_all_is_well
from tests.faults.site import BILL
from tests.support.services import wait_until

NO_WORKER = "No worker seems to be taking the tasks"


def stop_mid_chunk(site):
    """Returns `bill` and a one-process worker that has numbered two invoices and not committed."""
    site.arm("issued", "pause")
    bill = site.start(*BILL)
    worker = site.start_worker(processes=1)
    site.wait_for_pause("issued")
    wait_until(lambda: "bill_chunk" in site.queued("billing"), "the second chunk to be queued")
    return bill, worker


def test_a_worker_process_killed_mid_chunk_is_made_good_by_the_waiting_command(site):
    bill, _ = stop_mid_chunk(site)
    site.kill_at("issued")
    site.wait_for(2, "invoicing_invoice")
    site.age_chunks()
    assert "issued: 4\n" in bill.finish()
    assert_all_is_well(site)


def test_the_whole_worker_killed_mid_chunk_is_made_good_by_beat(site):
    bill, worker = stop_mid_chunk(site)
    bill.kill()
    worker.kill()
    assert site.count("invoicing_invoice") == 0
    site.start_beat()
    site.start_worker()
    site.wait_for(2, "invoicing_invoice")
    site.age_chunks()
    assert_all_is_well(site)


def test_a_contract_that_kills_every_worker_is_held_and_the_run_finishes(site):
    fault = site.arm("loaded", "crash", only="C2")
    bill = site.start(*BILL)
    worker = site.start_worker(processes=1)
    # Twice with its neighbour, and three times alone.
    for deaths in range(1, 6):
        wait_until(lambda least=deaths: worker.log.read_text().count("exited with") >= least, "a death")
        site.age_chunks()
    assert "issued: 3\nalready billed: 0\nheld: 1\n  C2 (error): " in bill.finish()
    fault.unlink()
    site.run(*BILL)
    assert_all_is_well(site)


def test_redis_restarted_empty_under_a_running_worker_and_beat(site):
    site.start_beat()
    bill, worker = stop_mid_chunk(site)
    site.redis.kill()
    assert "Nothing is lost" in bill.finish(status=1)
    wait_until(lambda: "Connection to broker lost" in worker.log.read_text(), "the worker to notice")
    site.redis.start()
    site.resume("issued")
    site.wait_for(2, "invoicing_invoice")
    site.age_chunks()
    assert_all_is_well(site)


def test_postgresql_restarted_mid_chunk(site):
    site.start_beat()
    bill, _ = stop_mid_chunk(site)
    site.postgres.stop()
    assert "Nothing is lost" in bill.finish(status=1)
    site.postgres.start()
    assert site.count("invoicing_invoice") == 0
    site.age_chunks()
    site.resume("issued")
    assert_all_is_well(site)


def test_a_daily_run_that_met_a_dead_broker_is_made_up_for(site):
    site.rows("DELETE FROM invoicing_billrun")
    site.redis.kill()
    beat = site.start_beat()
    wait_until(lambda: "Connection error" in beat.log.read_text(), "beat to miss its turn")
    site.redis.start()
    site.start_worker(processes=1)
    assert_all_is_well(site)
    assert site.count("invoicing_billrun") == site.count(
        "(SELECT DISTINCT today FROM invoicing_billrun) days"
    )


def test_commands_say_when_no_worker_takes_their_tasks_and_do_not_repeat_what_only_waits(site):
    bill = site.start(*BILL, "--no-send")
    site.wait_for(2, "invoicing_runchunk")
    site.age_chunks()
    wait_until(lambda: site.queued("billing").count("resume_runs") >= 2, "bill to lose patience twice")
    assert bill.output.count(f"{NO_WORKER} (queues: billing)") == 1
    assert site.queued("billing").count("bill_chunk") == 2
    worker = site.start_worker(processes=1)
    assert "issued: 4\n" in bill.finish()
    worker.stop()

    deliver = site.start("deliver")
    wait_until(lambda: f"{NO_WORKER} (queues: pdf, mail)" in deliver.output, "deliver to say so")
    deliver.process.send_signal(signal.SIGINT)
    assert "Interrupted." in deliver.finish(status=130)
    site.start_worker()
    assert_all_is_well(site)


def test_the_sweeper_neither_waits_for_nor_repeats_a_chunk_that_is_being_billed(site):
    site.arm("issued", "pause")
    bill = site.start(*BILL)
    wait_until(lambda: site.queued("billing").count("bill_chunk") == 2, "both chunks to be queued")
    bill.kill()
    site.broker.ltrim("billing", -2, -1)
    site.age_chunks()
    worker = site.start_worker(processes=3)
    site.wait_for_pause("issued")
    site.wait_for_blocked(1)
    site.start_beat()
    wait_until(lambda: re.search(r"resume_runs\S+ succeeded", worker.log.read_text()), "a sweep")
    assert site.count("invoicing_runchunk WHERE queued_at < now() - interval '1 hour'") == 2
    site.resume("issued")
    assert_all_is_well(site)
