"""How a customer is reached: by mail or on paper."""

import pytest
from django.contrib.auth.models import User

from billing.contracts.columns import PARSERS
from billing.contracts.models import Contract, Customer
from billing.workflows.verify.checks import find_faults
from common.errors import Refusal
from tests.billing.contracts.rows import home
from tests.billing.workflows.lifecycle.conftest import history
from tests.support import factories


def reach():
    return list(Customer.objects.order_by("code").values_list("email", "user__email", "delivery"))


@pytest.mark.parametrize(
    ("column", "text", "value"),
    [
        *(("email", text, text) for text in ("a..b@example.jp", "a.@example.jp", ".a@example.jp")),
        ("email", '"A...b."@example.jp', "a...b.@example.jp"),
        *(("email", text, "") for text in ("なし", "無し", "－", "ー", "(未登録)", "NULL", "N/A")),
        ("name_kana", "ｶ)ﾐﾎﾝﾃﾞﾝｷｾﾝﾀ-", "カ)ミホンデンキセンター"),
        ("name_kana", "みほん　しょうこ", "ミホン ショウコ"),
        ("postcode", "〒４６０ー０００１", "460-0001"),
        ("postcode", "600001", "060-0001"),
        ("phone", "（０５２）０００－００００", "052-000-0000"),
        ("phone", "9000000000", "09000000000"),
        ("phone", "+81 3 0000 0000", "03-0000-0000"),
        ("phone", "03-0000-0000 内線12", "03-0000-0000 内線12"),
        ("delivery", "郵送", "paper"),
    ],
)
def test_what_is_read(column, text, value):
    assert PARSERS[column](text) == value


@pytest.mark.parametrize(
    ("column", "text"),
    [
        *(("email", text) for text in ("..@example.jp", "a b@example.jp", "a@example..jp", "a@b@example.jp")),
        ("email", '"a b"@example.jp'),
        ("name_kana", "見本"),
        ("postcode", "460-001"),
        ("phone", "000-0000"),
    ],
)
def test_what_is_refused(column, text):
    with pytest.raises(Refusal):
        PARSERS[column](text)


def test_no_address_means_paper_and_no_login(load):
    summary = load(home(1, email=""), home(2, email="なし", delivery="email"), home(3, delivery="paper"))

    assert reach() == [("", None, "paper")] * 2 + [("sample3@example.jp", "sample3@example.jp", "paper")]
    assert User.objects.count() == 1
    assert summary.notes == ["New customers with no e-mail address, who get paper and no login: 2."]


def test_an_address_brings_a_login_and_only_a_word_takes_it_away(load):
    load(home(1, email=""), home(2, email=""))

    load(home(1), home(2, delivery="paper"))
    assert [row[1:] for row in reach()] == [("sample1@example.jp", "email"), ("sample2@example.jp", "paper")]

    blank = load({"contract_id": "K1", "email": ""})
    assert (blank.unchanged, [notice.column for notice in blank.notices]) == (1, ["email"])

    (note,) = load({"contract_id": "K1", "email": "なし"}).notes
    assert note.startswith("C1: The e-mail address is removed.")
    assert reach()[0] == ("", None, "paper")


def test_a_customers_filled_cells_outweigh_their_blank_ones(load):
    second = home(2, customer_id="C1", address="別荘町2", postcode="390-0001", phone="0263-00-0000")
    summary = load(home(1, email="", postcode="4600001", phone="052-000-0000"), second)

    stored = Customer.objects.values_list("email", "delivery", "postcode", "phone")
    assert stored.get() == ("sample2@example.jp", "email", "460-0001", "052-000-0000")
    assert [(notice.row, notice.column) for notice in summary.notices] == [(3, "phone"), (3, "postcode")]


def test_a_change_is_in_the_history_of_each_of_the_customers_contracts(load):
    load(home(1), home(2, customer_id="C1", email=""))

    load({"contract_id": "K1", "name_kana": "みほん", "delivery": "紙"})

    lines = ["Name in kana: ミホン", "Delivery of statements: By e-mail → On paper"]
    assert [history(contract)[1:] for contract in Contract.objects.all()] == [[("customer", lines)]] * 2


def test_a_customer_with_no_address_is_billed_like_any_other(db):
    assert factories.make_invoice(customer=factories.make_customer(email="")).total == 6968
    assert list(find_faults()) == []


def test_a_contact_detail_that_cannot_be_read_is_named_and_the_stored_one_stays(load):
    good = {"name_kana": "ミホン", "postcode": "460-0001", "phone": "052-000-0000", "delivery": "paper"}
    bad = {"name_kana": "見本", "postcode": "460", "phone": "000-0000", "delivery": "FAX"}
    load(home(1, **good))

    summary = load(home(1, **bad), home(2, **bad))

    assert (summary.created, summary.unchanged) == (1, 1)
    assert Customer.objects.values(*good).get(code="C1") == good
    assert [(each.row, each.column) for each in summary.notices] == [(n, c) for n in (2, 3) for c in bad]


def test_blanks_clear_nothing_of_a_customer(load):
    load(home(1, phone="052-000-0000"))
    stored = Customer.objects.values_list("user__email", "phone")

    load(home(2, customer_id="C1", email="", phone=""))
    assert stored.get() == ("sample1@example.jp", "052-000-0000")

    load({"contract_id": "K2", "phone": "なし"})
    assert stored.get() == ("sample1@example.jp", "")


def test_a_column_of_bad_cells_leaves_room_for_other_notices(load, monkeypatch):
    monkeypatch.setattr("billing.workflows.contract_import.entries.BAD_CELLS_NAMED", 1)

    first, second = load(*(home(number, phone="1") for number in (1, 2, 3))).notices

    assert "“1” is not a phone number" in str(first)
    assert "From here on" in str(second)


@pytest.mark.parametrize(
    ("cells", "postcode"),
    [
        ({"address": "別市9"}, ""),
        ({"address": "別市9", "postcode": ""}, ""),
        ({"billing_address": "別市9"}, ""),
        ({"address": "別市9", "postcode": "100-0001"}, "100-0001"),
        ({"address": "見本市1-2", "postcode": "460-0001"}, "460-0001"),
        ({"address": "見本市　１－１"}, "460-0001"),
        ({"address": "別市9", "billing_address": "見本市1-1"}, "460-0001"),
    ],
)
def test_a_new_address_does_not_keep_the_old_postcode(load, cells, postcode):
    load(home(postcode="460-0001"))
    summary = load(home(name="髙橋 見本", **cells))
    assert Customer.objects.values_list("postcode", "name_key").get() == (postcode, "高橋見本")
    assert ("460-0001 is removed" in str(summary)) == (not postcode)
