import pytest

from billing.invoicing.models import Hold
from billing.metering.models import PeriodTotal
from billing.workflows.bill_runs.holds import approve_total
from billing.workflows.corrections import rebill
from common.errors import Refusal
from tariffs.models import Plan
from tests.support import factories as f

pytestmark = pytest.mark.django_db


@pytest.mark.parametrize(
    ("usage", "is_held"),
    [
        pytest.param([260, 260, 260, 2600], True, id="a digit too many"),
        pytest.param([2600, 2600, 2600, 260], True, id="a digit too few"),
        pytest.param([260, 260, 2600], False, id="too little history"),
        pytest.param([200, 260, 400, 1600], False, id="a hard season"),
        pytest.param([0, 0, 0, 500], False, id="a vacant home lived in again"),
        pytest.param([500, 500, 500, 0], False, id="a home left vacant"),
    ],
)
def test_only_a_wild_bill_is_held(usage, is_held):
    contract = f.bill_months(usage)
    assert list(Hold.objects.values_list("reason", flat=True)) == (["outlier"] if is_held else [])
    assert contract.invoices.count() == len(usage) - is_held


@pytest.mark.parametrize(("plan", "is_held"), [("milife-hv-power", True), ("milife-hv-standby-a", False)])
def test_a_standby_menu_is_never_held_for_being_used(plan, is_held):
    rates = dict.fromkeys(Plan.objects.get(code=plan).versions.all()[0].terms.rate_names, "30")
    contract = f.make_contract(plan, kw=600, rates=rates)
    for month, kwh in enumerate([0, 0, 0, 100_000], 2):
        start, end = f"2026-{month - 1:02}-10", f"2026-{month:02}-10"
        f.add_fuel_prices(end[:7])
        f.add_total(contract, kwh, start, end, power_factor=85, peak_kw=500 if kwh else 0)
        f.run_bills(end[:7])
    assert list(Hold.objects.values_list("reason", flat=True)) == (["outlier"] if is_held else [])
    assert contract.invoices.count() == 4 - is_held


def test_the_limits_are_settings(settings):
    settings.OUTLIER_FACTOR, settings.OUTLIER_YEN = 2, 1000
    f.bill_months([260, 260, 260, 700])
    assert Hold.objects.get().reason == "outlier"


def test_an_approval_is_for_one_amount():
    contract = f.bill_months([260, 260, 260, 2600])
    hold = Hold.objects.get()
    approve_total(hold=hold, total=hold.params["total"])
    PeriodTotal.objects.filter(kwh=2600).update(kwh=2700)
    f.run_bills("2026-05")
    with pytest.raises(Refusal, match="has changed"):
        approve_total(hold=hold, total=hold.params["total"])
    total = Hold.objects.get().params["total"]
    approve_total(hold=hold, total=total)
    f.run_bills("2026-05")
    assert (f.invoice_of(contract, "2026-05").total, Hold.objects.count()) == (total, 0)


def test_a_correction_is_never_held():
    invoice = f.invoice_of(f.bill_months([260] * 4), "2026-05")
    PeriodTotal.objects.filter(start=invoice.start).update(kwh=2600)
    assert rebill(invoice=invoice, reason="検針値の訂正", today=f.day("2026-06-01")).kwh == 2600
