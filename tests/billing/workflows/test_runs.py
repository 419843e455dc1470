import json
from datetime import UTC, date, datetime, timedelta
from unittest import mock

import pytest
from django.core.management import CommandError
from django.db import IntegrityError, connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone, translation

from billing.invoicing.due_dates import due_date
from billing.invoicing.models import BillRun, Hold, Invoice
from billing.rating.engine import rate
from billing.receivables.models import PointsEntry
from billing.workflows import tasks
from billing.workflows.bill_runs import chunks, runs
from tariffs.book import TariffBook
from tests.support import factories as f
from tests.support.factories import command

pytestmark = pytest.mark.django_db


def billable(count):
    contracts = [f.make_contract() for _ in range(count)]
    for contract in contracts:
        f.add_total(contract)
    return contracts


def numbers():
    return list(Invoice.objects.order_by("number").values_list("number", flat=True))


def test_an_invoice_has_its_figures_and_pending_points():
    invoice = f.make_invoice()
    assert (invoice.number, invoice.kwh, invoice.total, invoice.tax) == ("202602-000001", 260, 6968, 633)
    entry = PointsEntry.objects.get()
    assert (entry.invoice, entry.points, entry.status) == (invoice, 26, "pending")


def test_other_plans_earn_no_points():
    assert f.make_invoice(plan="greena-power", kw=5).points == 0
    assert not PointsEntry.objects.exists()


def test_an_invoice_keeps_what_it_was_made_from():
    issuer = f.make_issuer()
    invoice = f.make_invoice()
    issuer.name = invoice.customer.name = "変更後"
    issuer.save()
    invoice.customer.save()
    invoice = Invoice.objects.get()
    assert (invoice.header.issuer.name, invoice.header.name) == ("見本電力株式会社", "見本 太郎")
    assert rate(invoice.request, TariffBook().terms) == invoice.bill


def test_a_second_run_adds_nothing():
    billable(2)
    assert command("bill", "--month", "2026-02", "--no-send").startswith(
        "issued: 2\nalready billed: 0\nheld: 0"
    )
    assert command("bill", "--month", "2026-02", "--no-send").startswith(
        "issued: 0\nalready billed: 2\nheld: 0"
    )
    assert (Invoice.objects.count(), PointsEntry.objects.count()) == (2, 2)


def test_the_database_refuses_a_second_live_invoice():
    invoice = f.make_invoice()
    invoice.pk, invoice.number = None, "202602-999999"
    with pytest.raises(IntegrityError):
        invoice.save()


def test_a_gap_holds_one_contract_until_it_is_mended():
    held = f.make_contract(code="GAP")
    f.add_half_hours(held, [200] * 100 + [-1] * 2 + [200] * 1386)
    billable(1)
    summary = command("bill", "--month", "2026-02", "--no-send")
    assert "issued: 1\nalready billed: 0\nheld: 1\n" in summary
    assert "GAP (usage): Half-hours missing: 2, the first at 2026-01-12 02:00." in summary
    with translation.override("ja"):
        assert "2026-01-12 02:00" in Hold.objects.get().message

    f.add_half_hours(held)
    f.run_bills()
    assert f.invoice_of(held).kwh == 298
    assert not Hold.objects.exists()
    assert numbers() == ["202602-000001", "202602-000002"]


def test_missing_fuel_prices_hold_the_bill_until_they_are_entered():
    contract = f.make_contract(start="2026-03-10")
    f.add_total(contract, start="2026-03-10", end="2026-04-10")
    f.run_bills("2026-04")
    assert Hold.objects.get().reason == "fuel_prices"
    f.add_fuel_prices("2026-04")
    assert runs.summarise(f.run_bills("2026-04")).issued == 1


def test_a_fault_in_one_contract_does_not_stop_the_run():
    broken, sound = billable(2)
    broken.conditions.update(rates={"basic": "not a number"})
    f.run_bills()
    assert list(Hold.objects.values_list("contract", "reason")) == [(broken.pk, "error")]
    assert Invoice.objects.get().contract == sound


def test_a_dry_run_reports_and_issues_nothing():
    billable(1)
    f.make_contract(code="EMPTY")
    summary = command("bill", "--month", "2026-02", "--dry-run")
    assert "would be issued: 1\n" in summary
    assert "EMPTY (usage): There is no usage that can price 2026-01-10 to 2026-02-09." in summary
    assert "total yen: 6968" in summary
    assert not Invoice.objects.exists() and not Hold.objects.exists()


def test_a_period_that_is_still_open_is_neither_billed_nor_held():
    billable(1)
    summary = runs.summarise(f.run_bills(today="2026-02-09"))
    assert (summary.issued, summary.held, summary.not_due) == (0, 0, 1)


def test_production_issues_nothing_until_the_issuer_is_set(settings):
    settings.PRODUCTION = True
    billable(1)
    with pytest.raises(CommandError, match="Set the issuer"):
        command("bill", "--month", "2026-02", "--no-send")
    with pytest.raises(CommandError, match="--registration-number: A registration number is T and 13"):
        command("set_issuer", "--name", "見本電力", "--registration-number", "T123")
    command("set_issuer", "--name", "見本電力", "--registration-number", "T0000000000000")
    command("bill", "--month", "2026-02", "--no-send")
    assert Invoice.objects.get().header.issuer.name == "見本電力"


def test_the_daily_task_bills_every_closed_period_by_the_date_in_japan():
    contract = f.make_contract()
    f.add_half_hours(contract, end="2026-03-10")
    f.make_contract(start="2020-01-10", first_bill_month=date(2026, 4, 1))
    # 00:30 on the reading day in Japan, and still the 9th in UTC.
    with mock.patch("django.utils.timezone.now", return_value=datetime(2026, 3, 9, 15, 30, tzinfo=UTC)):
        tasks.bill_due()
        tasks.bill_due()
    assert numbers() == ["202602-000001", "202603-000001"]
    assert f.invoice_of(contract, "2026-03").issued_on == date(2026, 3, 10)
    assert not Hold.objects.exists()


def test_a_chunk_that_fails_leaves_no_trace_and_is_picked_up_again(monkeypatch):
    monkeypatch.setattr(runs, "CHUNK_SIZE", 2)
    billable(3)
    run = runs.plan_run(
        bill_month=date(2026, 2, 1),
        today=date(2026, 2, 12),
        now=timezone.now() - timedelta(minutes=6),
        origin=BillRun.Origin.COMMAND,
    )
    first = run.chunks.earliest("pk").pk
    with (
        mock.patch("billing.workflows.issuing.queue_statements", side_effect=OSError),
        pytest.raises(OSError),
    ):
        chunks.bill_chunk(chunk_id=first)
    assert numbers() == []

    tasks.resume_runs()
    chunks.bill_chunk(chunk_id=first)
    assert numbers() == ["202602-000001", "202602-000002", "202602-000003"]
    assert BillRun.objects.get().finished_at is not None


def test_queries_do_not_grow_with_the_number_of_contracts(django_assert_max_num_queries):
    billable(1)
    with CaptureQueriesContext(connection) as for_one:
        f.run_bills()
    billable(25)
    with django_assert_max_num_queries(len(for_one)):
        f.run_bills()
    assert Invoice.objects.count() == 26


def test_export_gives_a_quote_s_answer_and_the_invoice_s_own_keys():
    f.make_invoice(code="C-1")
    exported = json.loads(command("export_invoices", "--month", "2026-02"))
    assert exported.items() >= {
        "number": "202602-000001",
        "contract_id": "C-1",
        "start": "2026-01-10",
        "end": "2026-02-10",
        "status": "issued",
        "bill_month": "2026-02",
        "fuel_unit": "0.77",
        "levy": 1034,
        "total": 6968,
        "points": 26,
    }.items()  # fmt: skip
    assert [line["amount"] for line in exported["lines"]] == [
        "858.00",
        "2511.60",
        "3535.00",
        "200.20",
        "-1170.00",
    ]
    assert command("export_invoices", "--month", "2026-03") == ""


@pytest.mark.parametrize(
    ("closing", "issued", "due"),
    [
        ("2026-02-10", "2026-02-12", "2026-03-12"),
        pytest.param("2026-02-10", "2026-03-10", "2026-03-24", id="issued late"),
        pytest.param("2026-04-02", "2026-04-03", "2026-05-07", id="golden week"),
        pytest.param("2026-12-01", "2026-12-02", "2027-01-04", id="new year"),
    ],
)
def test_due_date(closing, issued, due):
    assert due_date(closing_day=f.day(closing), issued_on=f.day(issued)) == f.day(due)


def test_a_one_off_goes_on_the_next_invoice_only():
    (contract,) = billable(1)
    f.add_total(contract, start="2026-02-10", end="2026-03-10")
    charge = contract.one_offs.create(label="書面発行手数料", amount=220)
    f.run_bills()
    f.run_bills("2026-03")
    charge.refresh_from_db()
    # 6,968 + 220, containing 7,188 × 10 ÷ 110 = 653.45 of tax.
    assert (charge.invoice.bill_month.month, charge.invoice.total, charge.invoice.tax) == (2, 7188, 653)
    assert f.invoice_of(contract, "2026-03").request.one_offs == ()
