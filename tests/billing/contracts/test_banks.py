"""Japan Post accounts, and the names of banks."""

import sys

import pytest
from django.core.management import CommandError, call_command

from billing.contracts.banks.accounts import NUMBER_FIELDS
from billing.contracts.banks.names import bank_and_branch
from billing.contracts.models import Contract
from billing.receivables.debits.mandates import suspensions
from tests.billing.contracts.rows import BANK, home
from tests.billing.workflows.lifecycle.conftest import history
from tests.support import bank, factories
from tests.support.money import set_consignor

SAVINGS = ("9900", "058", "1", "1234567", "10530", "12345671")
GIRO = ("9900", "019", "2", "0456789", "00120", "456789")
HOLDER = {"account_holder": "ミホン"}


def at_post(branch="", number="", kind=""):
    return {"bank_code": "9900", "branch_code": branch, "account_type": kind, "account_number": number}


def stored():
    return Contract.objects.values_list(*NUMBER_FIELDS).get()


@pytest.mark.parametrize(
    ("given", "account"),
    [
        ({"記号": "10530", "番号": "12345671"}, SAVINGS),
        ({"記号・番号": "１０５３０－１２３４５６７１"}, SAVINGS),
        ({"記号": "10530", "口座番号": "12345671"}, SAVINGS),
        ({"口座番号": "10530-12345671"}, SAVINGS),
        (at_post("10530", "12345671", "普通"), SAVINGS),
        (at_post(number="1053012345671"), SAVINGS),
        (at_post("058", "1234567") | {"post_symbol": "10530", "post_number": "12345671"}, SAVINGS),
        (at_post("10530", "1234561"), ("9900", "058", "1", "0123456", "10530", "1234561")),
        (at_post("10530", "2-12345671"), (*SAVINGS[:4], "10530-2", "12345671")),
        (at_post("00120", "456789"), GIRO),
        (at_post("120", "456789", "当座"), GIRO),
        (at_post(number="00120-3-456789"), (*GIRO[:4], "00120-3", "456789")),
        (at_post("58", "1234567", "1"), (*SAVINGS[:4], "", "")),
    ],
)
def test_a_japan_post_account_wherever_it_is_written(load, given, account):
    load(home() | given | HOLDER)

    assert stored() == account


@pytest.mark.parametrize(
    ("given", "column", "cause"),
    [
        (at_post("10530", "1234567"), "account_number", "ends in 1"),
        (at_post("00120", "12345671"), "account_number", "up to 6 digits"),
        (at_post("058", "12345671", "1"), "branch_code", "such as 10530-12345671"),
        (at_post("1053", "12345671"), "branch_code", "such as 10530-12345671"),
        (at_post("00120", "456789", "普通"), "account_type", "give Current account"),
        (at_post("068", "10530-12345671"), "branch_code", "give 058"),
        ({"記号": "10530"}, "記号", "Give both"),
        (BANK | {"branch_code": "10530"}, "branch_code", "give bank 9900"),
        (BANK | {"post_symbol": "10530", "post_number": "12345671"}, "post_symbol", "Only Japan Post"),
    ],
)
def test_a_doubtful_account_is_refused_with_a_hint(refused, given, column, cause):
    problems = refused(home() | given | HOLDER)

    assert list(problems) == [(2, column)]
    assert cause in problems[2, column]


def test_the_symbol_stays_until_the_account_changes(load, refused):
    load(home() | at_post("10530", "12345671") | HOLDER)
    assert "Japan Post number (番号): **** 5671" in history(Contract.objects.get())[0][1]

    assert load(home() | at_post("058", "1234567", "1")).unchanged == 1
    assert "complete" in refused({"contract_id": "K1", "account_number": "1234561"})[2, "branch_code"]
    load(home(**BANK))
    assert stored() == ("0001", "023", "1", "0012345", "", "")


@pytest.mark.parametrize(
    ("rule", "other", "branch"), [("symbol", "transfer", "053"), ("transfer", "symbol", "058")]
)
def test_the_setting_decides_the_branch_of_a_debit(db, settings, tmp_path, rule, other, branch):
    settings.JAPAN_POST_DEBIT_BRANCH = rule
    set_consignor()
    factories.make_invoice(**dict(zip(NUMBER_FIELDS, SAVINGS, strict=True)), **HOLDER)

    request = bank.ask()
    assert request.splitlines()[1][:50].decode().split() == ["29900", branch, "11234567"]

    bank.load(tmp_path, bank.answer(request, "2"))
    assert suspensions().count() == 1
    settings.JAPAN_POST_DEBIT_BRANCH = other
    assert suspensions().count() == 0


def test_the_consignor_may_bank_with_japan_post(db, capsys):
    flags = ["--code=1", "--name=ミホン", "--bank-code=9900", "--branch-code=00120"]
    with pytest.raises(CommandError, match=r"--account-number: .* up to 6 digits"):
        call_command("set_consignor", *flags, "--account-number=12345671")

    call_command("set_consignor", *flags, "--account-number=456789")

    assert "9900 ゆうちょ / 019 〇一九" in capsys.readouterr().err
    factories.make_invoice(**BANK)
    assert bank.ask()[58:103].decode().split() == ["9900", "012", "20456789"]


def test_unknown_codes_are_told_once_and_accepted(load):
    codes = [("0001", "001"), ("9999", "001"), ("9999", "001"), ("0001", "023"), ("9900", "058")]
    rows = [home(n, **BANK | {"bank_code": a, "branch_code": b}) for n, (a, b) in enumerate(codes, 1)]

    summary = load(*rows)

    assert [(notice.row, str(notice.cause)[:26]) for notice in summary.notices] == [
        (3, "No bank with the code 9999"),
        (5, "No branch 023 is listed fo"),
        (6, "This Japan Post account ha"),
    ]
    assert summary.branches[:2] == [("9999", "001", 2), ("0001", "001", 1)]


def test_names_come_without_loading_every_bank():
    assert bank_and_branch("0005", "001") == ("0005 三菱UFJ", "001 本店")
    assert "zengin_code" not in sys.modules
