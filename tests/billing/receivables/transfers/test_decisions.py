import pytest

from billing.receivables.models import LearnedName, LedgerEntry, Remittance
from billing.receivables.transfers import decisions
from billing.receivables.transfers.holding import held_yen
from billing.workflows.verify.holding import holding_faults
from tests.billing.accounting.conftest import close, report
from tests.support import factories as f
from tests.support.money import TODAY, interest_of, outstanding
from tests.support.transfers import bill, transfers

pytestmark = pytest.mark.usefixtures("books")


def decide(action, **details):
    return action(remittance=Remittance.objects.get(), today=TODAY, **details)


def figures(month):
    found = report(month)
    return tuple(found[name] for name in ("paid", "written_off", "unmatched"))


def test_money_that_waited_counts_from_its_own_day_and_teaches_its_name(tmp_path):
    invoice = bill("ヤマダ タロウ")
    transfers(tmp_path, ("ｽｽﾞｷ ﾊﾅｺ", 6528))
    assert (figures("2026-02"), figures("2026-03")) == ((0, 0, 0), (0, 0, 6528))
    decide(decisions.assign, customer=invoice.customer)
    assert (figures("2026-03"), outstanding(invoice), interest_of(invoice)) == ((6528, 440, 0), 0, 0)
    second = f.make_invoice(100, customer=invoice.customer)
    assert transfers(tmp_path, ("ｽｽﾞｷ ﾊﾅｺ", second.amount_due), on="2026-03-02").payments == 1


def test_no_decision_changes_a_closed_month(tmp_path):
    wrong, right = bill("ヤマダ タロウ"), bill("スズキ イチロウ")
    transfers(tmp_path, ("ﾔﾏﾀﾞ ﾀﾛｳ", 6528))
    close("2026-03")
    decide(decisions.undo, reason="別人")
    assert (outstanding(wrong), figures("2026-04")) == (6968, (-6528, -440, 6528))
    close("2026-04")
    decide(decisions.assign, customer=right.customer)
    months = [figures(f"2026-0{month}") for month in (3, 4, 5)]
    assert months == [(6528, 440, 0), (-6528, -440, 6528), (6528, 440, 0)]
    assert list(LearnedName.objects.values_list("customer", flat=True)) == [right.customer_id]


@pytest.mark.parametrize("kind", ["returned", "other"])
def test_money_that_is_set_aside_is_held_until_that_day_and_can_be_put_back(tmp_path, kind):
    transfers(tmp_path, ("ﾌﾒｲ", 700))
    decide(decisions.set_aside, kind=kind, day=f.day("2026-04-10"), reason="誤振込")
    assert [held_yen(as_of=f.day(day)) for day in ("2026-02-28", "2026-04-09", "2026-04-10")] == [0, 700, 0]
    assert (list(holding_faults()), transfers(tmp_path, ("ﾌﾒｲ", 700)).unmatched) == ([], 0)
    decide(decisions.undo, reason="入力誤り")
    assert figures("2026-04") == (0, 0, 700)


def test_verify_names_a_transfer_that_does_not_add_up(tmp_path):
    bill("ヤマダ タロウ")
    transfers(tmp_path, ("ﾔﾏﾀﾞ ﾀﾛｳ", 6968), ("ﾌﾒｲ", 700))
    for amount, wrong, right in [
        (700, {"held": 600}, {"held": 700}),
        (6968, {"amount": 7000}, {"amount": 6968}),
    ]:
        row = Remittance.objects.filter(pk=Remittance.objects.get(amount=amount).pk)
        row.update(**wrong)
        assert [fault.place for fault in holding_faults()] == [str(row.get())]
        row.update(**right)


def test_the_banks_cancellation_takes_back_a_clerks_match_with_its_fee(tmp_path):
    invoice = bill("ヤマダ タロウ")
    transfers(tmp_path, ("ｽｽﾞｷ ﾊﾅｺ", 6528))
    decide(decisions.assign, customer=invoice.customer)
    assert transfers(tmp_path, ("ｽｽﾞｷ ﾊﾅｺ", -6528), on="2026-03-03").reversals == 1
    assert (outstanding(invoice), held_yen(), figures("2026-03")) == (6968, 0, (0, 0, 0))
    assert {each.day for each in LedgerEntry.objects.exclude(reverses=None)} == {f.day("2026-03-03")}


def test_a_cancellation_in_a_closed_month_is_booked_in_the_open_one(tmp_path):
    bill("ヤマダ タロウ")
    transfers(tmp_path, ("ﾔﾏﾀﾞ ﾀﾛｳ", 6528))
    close("2026-03")
    transfers(tmp_path, ("ﾔﾏﾀﾞ ﾀﾛｳ", -6528), on="2026-03-03")
    assert (figures("2026-03"), figures("2026-04")) == ((6528, 440, 0), (-6528, -440, 0))


def test_a_transfer_that_is_shared_out_bears_one_fee(tmp_path):
    invoices = [bill("ヤマダ タロウ"), bill("スズキ イチロウ")]
    transfers(tmp_path, ("ｶ)ｶﾝﾘ", 2 * 6088))
    for invoice in invoices:
        decide(decisions.assign, customer=invoice.customer, amount=6088)
    assert [outstanding(each) for each in invoices] == [0, 880]
