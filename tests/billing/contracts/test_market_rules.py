"""Contracts without a size, with options, a fixed power factor or other points: from the file to `verify`."""

from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.core.management import CommandError
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from billing.contracts.audit import Audit, Kind
from billing.contracts.history_wording import change_lines
from billing.contracts.memberships import set_member_number
from billing.contracts.models import Conditions, Contract, Customer
from billing.contracts.options import options_on
from billing.contracts.plan_selection import PlanSelection
from billing.invoicing.models import Flag
from billing.invoicing.pricing.inputs import load_inputs
from billing.metering.revisions import UsageChange
from billing.receivables.models import PointsEntry
from billing.statements.models import Mail
from billing.workflows.corrections import preview_correction, rebill
from billing.workflows.lifecycle.conditions import change_contract, set_option, withdraw_change
from billing.workflows.lifecycle.equipment import change_equipment
from billing.workflows.rechecks import invoices_affected
from common.errors import Refusal
from tariffs.models import Plan, SpotDay
from tests.billing.contracts.rows import BANK, home
from tests.support import factories as f
from tests.support.money import TODAY, pay
from tests.support.round_plans import MARKET, OPTIONS, POINTS, POWER, make_plan

pytestmark = pytest.mark.usefixtures("db", "as_if_committed")

FEBRUARY = date(2026, 2, 1)


def act(reason=""):
    return Audit(by="clerk", at=timezone.now(), reason=reason)


def row(plan, number=1, **cells):
    begun = {"start": "2026-01-10", "reading_day": "10", "first_bill_month": "2026-02"}
    return home(number, plan=plan, amperes="", nanaco="", **begun) | cells


def stored(code="K1"):
    return Contract.objects.get(code=code)


def billed(kwh=115):
    f.add_total(stored(), kwh)
    f.run_bills()
    return f.invoice_of(stored())


def corrected(invoice):
    replacement = rebill(invoice=invoice, reason="訂正", today=TODAY, send=False)
    f.command("verify")
    return replacement


def earned(invoice):
    return invoice.points_entries.get(kind="earned")


def change_plan(code, day, **fields):
    choice = PlanSelection(conditions=Conditions(plan=Plan.objects.get(code=code), **fields))
    change_contract(
        contract=stored(), choice=choice, act=act(), effective_from=f.day(day), inside_period=True
    )


def test_a_block_plan_is_billed_corrected_and_reported_as_lighting(load):
    make_plan("block")
    load(row("block"))
    invoice = billed()
    assert invoice.bill.lines[0].amount == 500 and invoice.bill.lines[1].amount == 2000
    f.agree_usage(stored(), 215)
    assert corrected(invoice).bill.lines[1].amount == 4000
    assert "low_lighting" in f.command("report", "--month", "2026-03")


def test_a_plan_without_a_size_takes_none_and_does_not_follow_demand(load, refused):
    make_plan("block")
    assert refused(row("block", amperes="30")) == {(2, "amperes"): "This plan is not sized in A."}
    load(row("block"))
    billed()
    [inputs] = load_inputs([stored()], FEBRUARY, FEBRUARY)
    assert inputs.series.start >= date(2026, 1, 1)
    assert not invoices_affected([UsageChange(stored().supply_point_id, date(2025, 9, 1), date(2025, 9, 2))])
    with pytest.raises(Refusal, match="no size"):
        change_equipment(contract=stored(), day=date(2026, 3, 1), kind="added", act=act())


def test_a_period_may_change_to_a_plan_without_a_size_and_back(load):
    make_plan("block")
    load(row("nanaco-eco-b", amperes="30", nanaco="7100000000000001"))
    change_plan("block", "2026-01-20")
    change_plan("nanaco-eco-b", "2026-02-01", amperes=40)
    assert [part.size for part in billed().bill.parts] == [30, 0, 40]
    f.command("verify")


def test_a_market_plan_is_billed_from_half_hours_and_from_agreed_usage(load):
    make_plan("market", MARKET)
    load(row("market"))
    days = [date(2026, 1, 10) + timedelta(step) for step in range(31)]
    SpotDay.objects.bulk_create(SpotDay(area="04", day=day, prices=[1000, 2000] * 24) for day in days)
    f.add_half_hours(stored(), [100, 0])
    f.run_bills()
    invoice = f.invoice_of(stored())
    assert invoice.bill.lines[0].amount == Decimal("74.4") * 11
    f.agree_usage(stored(), 100)
    assert corrected(invoice).bill.lines[0].amount == 100 * (11 + 22) / 2


def test_a_fixed_power_factor_is_needed_dated_and_billed_with_no_measured_one(load, refused):
    make_plan("power", POWER)
    assert list(refused(row("power", kw="10"))) == [(2, "power_factor")]
    load(row("power", kw="10", power_factor="90%"))
    invoice = billed()
    assert invoice.bill.lines[0].amount == 9500
    f.agree_usage(stored(), 115)
    load({"contract_id": "K1", "power_factor": "80", "effective_from": "2026-01-10"})
    assert change_lines(stored().events.last()) == ["Fixed power factor (percent): 90 → 80"]
    assert corrected(Flag.objects.get().invoice).bill.lines[0].amount == 10500


def test_a_measured_power_factor_in_the_file_is_passed_over(load):
    assert "fixed power factor" in str(load(home(power_factor="95")).notices.listed[0].cause)
    assert stored().conditions.get().power_factor is None


class TestOptions:
    @pytest.fixture(autouse=True)
    def plans(self, db):
        make_plan("block", options=OPTIONS)
        make_plan("other", options={"long": OPTIONS["long"]})

    @staticmethod
    def amounts(invoice):
        return {line.code: line.amount for line in invoice.bill.lines if "option" in line.kind}

    def test_the_column_is_billed_and_a_later_file_changes_only_unbilled_days(self, load):
        load(row("block", options="long　GAS"))
        assert self.amounts(billed()) == {"gas": -250, "long": -100}
        assert load({"contract_id": "K1", "name": "見本 太郎"}).unchanged == 1
        assert load({"contract_id": "K1", "options": "gas"}).notes == [
            "K1: The options change on 2026-02-10."
        ]
        assert options_on(stored(), date(2026, 2, 9)) == ("gas", "long")
        assert options_on(stored(), date(2026, 2, 10)) == ("gas",)
        assert not Flag.objects.exists()
        load({"contract_id": "K1", "options": "gas long"})
        assert list(stored().options.values_list("code", "end")) == [("gas", None), ("long", None)]

    def test_an_unknown_code_is_refused_by_row(self, refused):
        assert refused(row("other"), row("other", 2, options="long gas")) == {
            (3, "options"): "The plan has no option “gas”. It has long."
        }

    def test_a_file_that_reaches_billed_days_says_so_and_flags_the_invoice(self, load):
        load(row("block"))
        invoice = billed()
        notes = load({"contract_id": "K1", "options": "long", "effective_from": "2026-02-09"}).notes
        assert invoice.number in notes[1]
        assert Flag.objects.get().new_amount == invoice.amount_due - 100
        assert self.amounts(corrected(invoice)) == {"long": -100}

    def test_a_step_counts_on_the_last_day_and_splits_nothing(self, load, refused):
        load(row("block", options="long"))
        set_option(contract=stored(), code="gas", held=True, effective_from=date(2026, 2, 9), act=act())
        set_option(contract=stored(), code="long", held=False, effective_from=date(2026, 2, 9), act=act())
        assert change_lines(stored().events.last()) == ["Options held: Gas bundle / Long stay → Gas bundle"]
        assert Mail.objects.count() == 2
        assert (
            load(row("block", options="long")).unchanged == load(row("block", options="gas")).unchanged == 1
        )
        assert list(refused(row("block", options=""))) == [(2, "effective_from")]
        invoice = billed()
        assert (len(invoice.bill.parts), self.amounts(invoice)) == (1, {"gas": -250})
        step = {"contract": stored(), "code": "gas", "held": False, "effective_from": date(2026, 2, 9)}
        with pytest.raises(Refusal, match="are billed"):
            set_option(**step, act=act())
        set_option(**step, act=act("誤登録"), corrects_billed=True)
        assert Flag.objects.get().new_amount == invoice.amount_due + 250

    def test_a_change_of_plan_keeps_what_both_have_and_ends_the_rest_for_good(self, load):
        load(row("block", options="gas long"))
        change_plan("other", "2026-02-10")
        assert options_on(stored(), date(2026, 2, 10)) == ("long",)
        withdraw_change(contract=stored(), effective_from=date(2026, 2, 10), act=act())
        assert options_on(stored(), date(2026, 2, 10)) == ("gas", "long")
        assert "Options held: Long stay → Gas bundle / Long stay" in change_lines(stored().events.last())
        change_plan("other", "2026-01-25")
        change_plan("block", "2026-03-10")
        assert options_on(stored(), date(2026, 3, 10)) == ("long",)
        assert [(line.code, line.part) for line in billed().bill.lines if "option" in line.kind] == [
            ("gas", 0),
            ("long", None),
        ]

    def test_options_move_with_the_start(self, load):
        load(row("block", options="gas"))
        load({"contract_id": "K1", "start": "2025-12-10"})
        assert options_on(stored(), date(2025, 12, 10)) == ("gas",)

    def test_a_bill_month_keeps_the_methods_of_its_first_invoice(self, load):
        load(row("block", delivery="paper"))
        invoice = billed()
        assert self.amounts(invoice) == {"paper": 110}
        load({"contract_id": "K1", "delivery": "email"} | BANK)
        assert Customer.objects.get().delivery == "email"
        assert not preview_correction(f.invoice_of(stored())).changes_anything
        f.agree_usage(stored(), 200)
        assert self.amounts(corrected(invoice)) == {"paper": 110}
        f.add_fuel_prices("2026-03")
        f.add_total(stored(), 115, "2026-02-10", "2026-03-10")
        f.run_bills("2026-03")
        assert self.amounts(f.invoice_of(stored(), "2026-03")) == {"debit": -55}

    def test_they_cost_one_query_and_only_if_somebody_holds_one(self, load):
        load(row("block"), row("block", 2, options="gas"), row("block", 3, options="long"))
        counts = []
        for codes in (["K1"], ["K1", "K2", "K3"]):
            contracts = list(Contract.objects.filter(code__in=codes))
            with CaptureQueriesContext(connection) as queries:
                load_inputs(contracts, FEBRUARY, FEBRUARY)
            counts.append(len(queries))
        assert counts[1] == counts[0] + 1


class TestOtherPoints:
    @pytest.fixture(autouse=True)
    def plan(self, db):
        make_plan("points", points=POINTS)

    @staticmethod
    def exported(*options):
        return f.command("export_points", "--month", "2026-02", *options).split()

    @staticmethod
    def register(number):
        given = {"scheme": "見本ポイント", "member_number": number, "kind": Kind.MEMBER_NUMBER}
        set_member_number(contract=stored(), act=act(), **given)

    @pytest.mark.parametrize("number", ["123", "=123456789"])
    def test_a_number_must_fit_the_plan(self, refused, number):
        assert list(refused(row("points", member_number=number))) == [(2, "member_number")]

    def test_each_scheme_has_its_own_export_and_takes_its_own_points_back(self, load):
        load(row("points", member_number="01234 56789", nanaco="7100000000000001"))
        invoice, other = billed(), f.make_invoice()
        points = invoice.total // 200 * 2
        assert (earned(invoice).points, invoice.header.nanaco_ending) == (points, "")
        self.register("1111111111")
        pay(invoice), pay(other)
        assert self.exported("--new-batch") == [
            "nanaco,points,invoice",
            f"7600123456789012,26,{other.number}",
        ]
        assert self.exported("--scheme", "sample points", "--new-batch") == [
            "member_number,points,invoice",
            f"1111111111,{points},{invoice.number}",
        ]
        self.register("2222222222")
        f.agree_usage(stored(), 15)
        new = corrected(invoice)
        assert [
            line.split(",")[:2] for line in self.exported("--scheme", "見本ポイント", "--new-batch")[1:]
        ] == [
            ["1111111111", str(-points)],
            ["2222222222", str(new.points)],
        ]
        assert len(self.exported()) == 2
        with pytest.raises(CommandError, match="nanaco, 見本ポイント"):
            self.exported("--scheme", "unknown")

    def test_points_wait_for_a_number_which_an_old_file_does_not_undo(self, load):
        load(row("points", member_number=""))
        pay(invoice := billed())
        assert earned(invoice).status == PointsEntry.Status.GRANTED
        assert self.exported("--scheme", "見本ポイント")[1:] == []
        self.register("1111111111")
        assert change_lines(stored().events.last()) == ["見本ポイント member number: **** 1111"]
        assert load(row("points", member_number="")).unchanged == 1
        assert self.exported("--scheme", "見本ポイント")[1].startswith("1111111111,")

    def test_a_period_that_changes_scheme_earns_once_in_the_one_it_began_with(self, load):
        load(row("points", member_number="0123456789", nanaco="7100000000000001"))
        change_plan("nanaco-eco-b", "2026-01-25", amperes=30)
        invoice = billed()
        entry = earned(invoice)
        assert (entry.member_number, entry.nanaco, entry.points) == (
            "0123456789",
            "",
            invoice.total // 200 * 2,
        )
