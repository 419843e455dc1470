"""Giving a bank account by name or code."""

import pytest
from django.template.loader import render_to_string

from billing.contracts.banks.lookup import masked_account
from billing.contracts.models import Contract
from portal.customer.bank_form import BankAccountForm

pytestmark = pytest.mark.django_db
GIVEN = {
    "bank": "広島銀行",
    "branch": "八丁堀支店",
    "account_type": "1",
    "account_number": "１２３４５６",
    "account_holder": "やまだ たろう",
}


@pytest.mark.parametrize(
    ("bank", "code"),
    [
        ("広島銀行", "0169"),
        ("ひろしまぎんこう", "0169"),
        ("０１６９", "0169"),
        ("広島信用金庫", "1750"),
        ("三菱UFJ銀行", "0005"),
        ("paypay", "0033"),
        ("JAひろしま", "7994"),
    ],
)
def test_a_bank_is_found_as_people_write_it(bank, code):
    form = BankAccountForm(GIVEN | {"bank": bank, "branch": "001"})
    assert form.is_valid(), form.errors
    assert form.account["bank_code"] == code


def test_an_account_is_named_back_with_its_number_masked():
    form = BankAccountForm(GIVEN)
    assert form.is_valid()
    assert form.account["account_number"] == "0123456"
    line = masked_account(Contract(**form.account))
    assert line.startswith("広島銀行 八丁堀支店") and line.endswith("456") and "123456" not in line


def test_a_name_in_doubt_offers_choices_and_takes_only_one_of_them():
    given = GIVEN | {"bank": "三井住友", "branch": "001"}
    form = BankAccountForm(given | {"bank_choice": "0169"})
    assert list(form.errors) == ["bank_choice"]
    page = render_to_string("components/bank_fields.html", {"form": form})
    assert "三井住友銀行 (0009)" in page and "三井住友信託銀行 (0294)" in page
    form = BankAccountForm(given | {"bank_choice": "0009"})
    assert form.is_valid() and form.account["bank_code"] == "0009"


def test_japan_post_needs_only_its_symbol_and_number():
    form = BankAccountForm({"post_symbol": "10530", "post_number": "12345671", "account_holder": "ヤマダ"})
    assert form.is_valid()
    assert list(form.account.values()) == ["9900", "058", "1", "1234567", "ヤマダ", "10530", "12345671"]


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"bank": ""}, "bank"),
        ({"bank": "ない銀行の名前"}, "bank"),
        ({"bank": "信金"}, "bank"),
        ({"bank": "ゆうちょ"}, "post_symbol"),
        ({"branch": "本店"}, "branch_choice"),
        ({"account_type": ""}, "account_type"),
        ({"account_number": "12345678"}, "account_number"),
        ({"account_holder": "山田太郎"}, "account_holder"),
        ({"post_symbol": "10530", "post_number": "12345671"}, "bank"),
        ({"bank": "", "post_symbol": "10530"}, "post_number"),
        ({"bank": "", "post_symbol": "10530", "post_number": "12345672"}, "post_number"),
    ],
)
def test_a_fault_is_shown_at_its_field(change, field):
    assert list(BankAccountForm(GIVEN | change).errors) == [field]
