"""260 kWh come to 6,968 yen, and 200 kWh to 5,439."""

from datetime import timedelta

import pytest
from django.utils import timezone

from billing.contracts.audit import Audit
from billing.invoicing.models import Flag, Invoice, Recheck
from billing.metering.models import PeriodTotal
from billing.metering.revisions import UsageChange
from billing.workflows import flags, tasks
from billing.workflows.corrections import rebill
from billing.workflows.lifecycle.readings import correct_reading_date
from billing.workflows.rechecks import invoices_affected, request_recheck
from common.errors import Refusal
from tariffs.models import Levy
from tests.support import factories as f

pytestmark = pytest.mark.usefixtures("db", "as_if_committed")


@pytest.fixture
def import_total(tmp_path):
    def run(contract, kwh, *options, start="2026-01-10", end="2026-02-10"):
        path = tmp_path / "totals.csv"
        path.write_text(f"supply_point,start,end,kwh\n{contract.supply_point.number},{start},{end},{kwh}\n")
        return f.command("import_usage", str(path), *options)

    return run


def recheck(invoice):
    request_recheck(invoice_ids=[invoice.pk], cause=Flag.Cause.INDEX, now=timezone.now())


def test_revised_usage_flags_its_invoice_until_it_is_put_back(import_total):
    invoice = f.make_invoice(code="C-1")
    assert invoice.number in import_total(invoice.contract, 200, "--dry-run")
    assert not Flag.objects.exists()
    said = import_total(invoice.contract, 200)
    assert f"{invoice.number} C-1 2026-02 It was billed at 6,968 yen, and today's records give 5,439" in said
    assert list(Flag.objects.values_list("invoice", "cause", "new_amount")) == [(invoice.pk, "usage", 5439)]
    assert Invoice.objects.count() == 1
    import_total(invoice.contract, 260)
    assert not Flag.objects.exists()


def test_the_next_months_usage_rechecks_nothing(import_total, monkeypatch):
    monkeypatch.setattr(tasks, "start_rechecks", lambda ids: [])
    contract = f.make_invoice().contract
    import_total(contract, 300, start="2026-02-10", end="2026-03-10")
    assert (contract.supply_point.totals.count(), Recheck.objects.count()) == (2, 0)


def test_half_hours_that_arrive_for_billed_days_flag_a_conflict(tmp_path):
    point = f.make_invoice().contract.supply_point
    moments = (
        f"{f.day('2026-01-10') + timedelta(slot // 48)} {slot % 48 // 2:02}:{slot % 2 * 30:02}"
        for slot in range(31 * 48)
    )
    path = tmp_path / "half-hours.csv"
    path.write_text("start,kwh\n" + "".join(f"{moment},0.2\n" for moment in moments))
    f.command("import_usage", str(path), "--supply-point", point.number)
    assert "can no longer be priced: The half-hours sum to 297.6 kWh" in Flag.objects.get().message


def test_a_revised_peak_flags_the_later_bill_whose_contract_power_it_set():
    demand = f.make_contract("milife-hv-business", rates=f.HV_RATES)
    fixed = f.make_contract()
    for contract, kwh in ((demand, 20000), (fixed, 260)):
        f.add_total(contract, kwh, peak_kw=100, power_factor=100)
        f.add_total(contract, kwh, "2026-02-10", "2026-03-10", peak_kw=60, power_factor=100)
    f.run_bills("2026-02")
    f.run_bills("2026-03")
    PeriodTotal.objects.filter(peak_kw=100).update(peak_kw=80)
    days = f.day("2026-01-10"), f.day("2026-02-10")
    affected = invoices_affected([UsageChange(each.supply_point_id, *days) for each in (demand, fixed)])
    by_demand = {f.invoice_of(demand).pk, f.invoice_of(demand, "2026-03").pk}
    assert set(affected) == by_demand | {f.invoice_of(fixed).pk}
    request_recheck(invoice_ids=affected, cause=Flag.Cause.USAGE, now=timezone.now())
    assert set(Flag.objects.values_list("invoice", flat=True)) == by_demand


def test_usage_agreed_for_a_billed_month_flags_it():
    contract = f.make_invoice().contract
    f.agree_usage(contract, 200)
    assert list(Flag.objects.values_list("cause", "new_amount")) == [("agreement", 5439)]


def test_the_last_reading_date_can_be_corrected_but_not_one_between_two_invoices():
    contract = f.make_contract()
    f.add_half_hours(contract, end="2026-03-20")
    f.run_bills("2026-02")
    f.run_bills("2026-03")
    change = {"supply_point": contract.supply_point, "act": Audit(by="clerk", at=timezone.now())}
    with pytest.raises(Refusal, match="the date is fixed"):
        correct_reading_date(day=f.day("2026-02-12"), **change)
    correct_reading_date(day=f.day("2026-03-12"), **change)
    assert Flag.objects.get().invoice == f.invoice_of(contract, "2026-03")
    correct_reading_date(day=f.day("2026-03-10"), **change)
    assert not Flag.objects.exists()
    assert contract.supply_point.usage_revisions.get().start == f.day("2026-03-12")


def test_a_dismissal_stands_until_the_figures_change_again_and_a_correction_ends_the_flag():
    invoice = f.make_invoice()
    Levy.objects.update(yen_per_kwh="4.00")
    recheck(invoice)
    flags.dismiss_flag(flag=Flag.objects.get(), reason="少額のため", dismissed_by="clerk", now=timezone.now())
    recheck(invoice)
    assert (Flag.objects.count(), Flag.objects.open().count()) == (1, 0)
    Levy.objects.update(yen_per_kwh="5.00")
    recheck(invoice)
    assert Flag.objects.open().get().new_amount == 6968 - 1034 + 1300
    rebill(invoice=invoice, reason="単価の訂正", today=f.day("2026-03-01"))
    assert not Flag.objects.exists()


def test_the_sweeper_takes_up_a_lost_recheck():
    invoice = f.make_invoice()
    PeriodTotal.objects.update(kwh=200)
    Recheck.objects.create(invoice=invoice, cause="usage", queued_at=timezone.now())
    tasks.resume_rechecks()
    assert not Flag.objects.exists()
    Recheck.objects.update(queued_at=timezone.now() - timedelta(minutes=6))
    tasks.resume_rechecks()
    assert (Flag.objects.get().new_amount, Recheck.objects.count()) == (5439, 0)
