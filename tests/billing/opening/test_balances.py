import json

import pytest
from django.core.management import CommandError

from billing.contracts.audit import Audit
from billing.invoicing.models import Invoice
from billing.receivables.models import Debit, LedgerEntry, PointsEntry
from billing.receivables.reminders import send_due_reminders
from billing.statements.models import Mail
from billing.workflows.lifecycle.moves import amend_contract
from common.errors import Refusal
from tests.support import bank, money
from tests.support import factories as f
from tests.support.money import outstanding, pay, void
from tests.support.opening import balance, carry_over

pytestmark = pytest.mark.django_db
DEBT = "K1,A-100,2025-12-25,5000,"


@pytest.fixture
def contract():
    return f.make_contract(code="K1", customer=f.make_customer(code="C1"))


def receivables(as_of):
    return f.command("export_receivables", "--as-of", as_of).splitlines()[1:]


def bill(contract):
    f.add_total(contract)
    f.run_bills(today="2026-02-12")
    return f.invoice_of(contract)


def test_the_command_adds_a_file_once(contract, tmp_path):
    f.make_contract(code="K2", customer=f.make_customer(code="C2"))
    carry_over(tmp_path, DEBT, "K1,請求/7,2026-01-25,300,12", "K2,,,-700,", "K2,Z,,0,", dry_run=True)
    first, again = (json.loads(f.command("import_balances", tmp_path / "balances.csv")) for _ in "12")
    assert first == {"created": 3, "unchanged": 0, "debt": 5300, "credit": 700, "points": 12}
    assert again == {"created": 0, "unchanged": 3, "debt": 0, "credit": 0, "points": 0}
    assert receivables("2026-02-01") == [
        "C1,A-100,2025-12-25,5000,38",
        "C1,請求/7,2026-01-25,300,7",
        "C2,,,-700,0",
    ]
    f.command("verify")


def test_japanese_headings_and_accountants_minus_signs(contract, tmp_path):
    rows = ['K1,1,令和7年12月25日,"5,000円"', "K1,2,,▲300", "K1,3,,(200)"]
    carry_over(tmp_path, *rows, headings="契約ID,旧請求書番号,支払期限,残高")
    assert receivables("2026-02-01") == ["C1,1,2025-12-25,4500,38"]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("K9,B,2025-12-25,1,", "no contract K9"),
        ("K1,B,,1,", "A value is needed"),
        ("K1,,2025-12-25,1,", "A value is needed"),
        ("K1,B,2025-12-25,,12", "amount: A value is needed"),
        ("K1,B,,,0", "amount: A value is needed"),
        ("K1,B,2025-12-25,1.5,", "1.5"),
        ("K1,B,2025-12-25,1,-3", "-3"),
        ("K1,B,2062-12-25,1,", "more than a year ahead"),
        ("K1,1.2E+15,2025-12-25,1,", "lost digits"),
        ("K1,ａ-100,2025-11-25,1,", "Row 2 has the same contract and reference"),
    ],
)
def test_a_bad_row_refuses_the_whole_file(contract, tmp_path, row, cause):
    with pytest.raises(Refusal, match=cause):
        carry_over(tmp_path, DEBT, row)
    assert not Invoice.objects.exists()


def test_old_debt_is_paid_without_tax_interest_or_points(contract, tmp_path):
    carry_over(tmp_path, DEBT)
    new = bill(contract)
    assert (new.number, new.amount_due, new.tax) == ("202602-000001", 6968, 633)
    for _ in "12":
        bank.load(tmp_path, "invoice,paid_on,amount\nａ-100,2026-03-30,5000\n")
    old = balance("A-100")
    assert (outstanding(old), outstanding(new), old.tax, money.interest_of(old)) == (0, 6968, 0, 0)
    assert not old.points_entries.exists()
    f.command("verify")


def test_a_balance_fixes_only_the_customer_of_a_contract_that_is_not_yet_billed(contract, tmp_path):
    carry_over(tmp_path, DEBT)
    act = Audit(by="clerk", at=bank.at("2026-02-01"))
    contract.start, contract.reading_day = f.day("2026-01-05"), 5
    amend_contract(contract=contract, act=act)
    contract.refresh_from_db()
    assert (contract.reading_day, contract.conditions.get().effective_from) == (5, f.day("2026-01-05"))
    contract.customer = f.make_customer()
    with pytest.raises(Refusal, match="can no longer change"):
        amend_contract(contract=contract, act=act)


def test_credit_goes_to_the_first_bill(contract, tmp_path):
    carry_over(tmp_path, "K1,,,-1000,")
    assert outstanding(bill(contract)) == 5968
    f.command("verify")


def test_a_reference_like_our_numbers_leaves_the_numbering_alone(contract, tmp_path):
    carry_over(tmp_path, "K1,202602-000001,2025-12-25,5000,")
    new = bill(f.make_contract())
    assert new.number == "202602-000001"
    with pytest.raises(Refusal, match="may mean any of OLD-202602-000001"):
        bank.load(tmp_path, "invoice,paid_on,amount\n202602-000001,2026-03-01,100\n")
    bank.load(tmp_path, "invoice,paid_on,amount\n202602-000001,2026-03-01,5000\n")
    assert (outstanding(balance("202602-000001")), outstanding(new)) == (0, 6968)
    f.command("verify")


def test_a_wrong_balance_is_voided_and_imported_again(contract, tmp_path):
    payments = "invoice,paid_on,amount\nA-100,2026-02-03,1000\n"
    carry_over(tmp_path, DEBT + "10")
    bank.load(tmp_path, payments)
    with pytest.raises(Refusal, match="was imported as 5,000 yen"):
        carry_over(tmp_path, "K1,A-100,2025-12-25,4000,10")
    f.command("void", "--invoice", "A-100", "--reason", "移行誤り")
    assert carry_over(tmp_path, DEBT + "10").added == []
    carry_over(tmp_path, "K1,A-100,2025-12-25,4000,10")
    assert bank.load(tmp_path, payments).payments == 0
    assert outstanding(balance("A-100")) == 3000
    assert money.points_entries() == [(10, "void"), (10, "granted")]
    assert not Mail.objects.filter(statement__isnull=False).exists()
    f.command("verify")


def test_old_debt_is_reminded_and_written_off_under_its_reference(contract, tmp_path):
    carry_over(tmp_path, "K1,請求/7,2025-12-25,5000,")
    assert send_due_reminders(now=bank.at("2026-02-02")) == 1
    text = Mail.objects.get().text
    assert "請求/7（繰越残高）" in text
    assert "延滞利息" not in text
    f.command("write_off", "--invoice", "請求/7", "--reason", "回収不能")
    assert outstanding(balance("請求/7")) == 0
    with pytest.raises(CommandError):
        f.command("write_off", "--invoice", "請求/8", "--reason", "回収不能")
    f.command("verify")


def test_points_are_sent_once_and_taken_back_with_their_balance(contract, tmp_path):
    carry_over(tmp_path, "K1,P-1,,,120")
    sent = f.command("export_points", "--month", "2026-02", "--new-batch")
    assert sent.splitlines()[1:] == ["7600123456789012,120,P-1"]
    assert f.command("export_points", "--month", "2026-03").splitlines()[1:] == []
    void(balance("P-1"))
    assert sorted(PointsEntry.objects.values_list("points", flat=True)) == [-120, 120]
    f.command("verify")


@pytest.mark.parametrize(("confirmed", "new_code"), [(True, "0"), (False, "1")])
def test_old_debt_is_debited_under_the_old_mandate(tmp_path, confirmed, new_code):
    money.set_consignor()
    number = "4711".zfill(20)
    f.make_contract(code="K1", mandate_number=number, mandate_confirmed=confirmed, **money.ACCOUNT)
    carry_over(tmp_path, "K1,A-100,2026-02-27,5000,")
    request = bank.ask()
    assert request.splitlines()[1][80:111].decode() == f"0000005000{new_code}{number}"
    bank.load(tmp_path, bank.answer(request))
    assert (Debit.objects.get().status, outstanding(balance("A-100"))) == ("debited", 0)
    f.command("verify")


def test_a_failed_debit_and_a_reversed_payment_leave_old_debt_open(tmp_path):
    money.set_consignor()
    f.make_contract(code="K1", **money.ACCOUNT)
    carry_over(tmp_path, "K1,A-100,2026-02-27,5000,")
    bank.load(tmp_path, bank.answer(bank.ask(), "1"))
    assert "A-100（繰越残高）" in Mail.objects.get().text
    pay(balance("A-100"), on="2026-04-02")
    money.reverse(LedgerEntry.objects.get(kind="payment"))
    assert outstanding(balance("A-100")) == 5000
    f.command("verify")


def test_a_balance_is_not_imported_again_while_the_voided_one_is_being_debited(tmp_path):
    money.set_consignor()
    f.make_contract(code="K1", **money.ACCOUNT)
    carry_over(tmp_path, "K1,A-100,2026-02-27,5000,")
    request = bank.ask()
    void(balance("A-100"), on="2026-02-14")
    with pytest.raises(Refusal, match="awaits its result"):
        carry_over(tmp_path, "K1,A-100,2026-02-27,4000,")
    bank.load(tmp_path, bank.answer(request))
    carry_over(tmp_path, "K1,A-100,2026-02-27,4000,")
    assert receivables("2026-04-01")[0].endswith(",,,-1000,0")
    f.command("verify")


def test_verify_notices_tax_on_old_debt(contract, tmp_path):
    carry_over(tmp_path, DEBT)
    Invoice.objects.update(tax=454)
    with pytest.raises(CommandError):
        f.command("verify")
