import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from billing.contracts.models import Contract, Customer
from billing.invoicing.models import Invoice
from billing.workflows.customer_search import Search
from common.errors import Refusal
from common.formats import supply_point
from tests.support import factories as f
from tests.support.money import pay


@pytest.fixture
def invoice(db):
    """6,968 yen, of which 5,968 are open. Another customer has nothing in common with its own."""
    details = {"name": "髙﨑　省吾", "name_kana": "タカサキ ショウゴ", "email": "shogo@example.jp"}
    customer = f.make_customer(code="U-77", phone="052-000-1234", postcode="460-0001", **details)
    f.make_contract(customer=f.make_customer(address="別県別市"), site_address="別県別市")
    invoice = f.make_invoice(customer=customer, code="K-77")
    Invoice.objects.update(reference="Old/12")
    pay(invoice, 1000)
    return invoice


def search(text, hidden=()):
    return Search(text, may_view=lambda model: model not in hidden)


def found(text, hidden=()):
    return {match.customer.code: str(match.reasons[0][0]) for match in search(text, hidden).matches(9)}


def by_index(invoice):
    point = invoice.contract.supply_point.number
    return {
        "name": ["高崎省吾", "髙﨑 省吾", "高崎　省", "高崎様"],
        "name in kana": ["たかさき", "ﾀｶｻｷ ｼﾖｳｺﾞ", "タカサキショウゴ"],
        "phone number": ["0520001234", "（０５２）０００ー１２３４", "052-000", "+81 52 000 1234"],
        "postcode": ["4600001", "〒460-0001"],
        "e-mail address": ["Shogo@Example.jp", "shogo"],
        "customer ID": ["U-77", "ｕ－７７", "U-7"],
        "contract ID": ["k-77"],
        "supply point number": [point, supply_point(point)],
        "invoice number": [invoice.number, invoice.number.replace("-", "")],
        "number in the former system": ["Old/12"],
        "Amount billed": ["6,968", "6968円", "￥６，９６８"],
        "Amount still to pay": ["5968"],
    }


def test_whatever_a_caller_says_finds_them_and_their_contract(invoice):
    parts = {"Part of the name or details": ["省吾", "しょうご", "高崎 見本県", "000-1234"]}
    for reason, texts in (by_index(invoice) | parts).items():
        for text in texts:
            assert found(text) == {"U-77": reason}, text
            assert list(search(text).narrow(Customer.objects.all())) == [invoice.customer], text
            assert list(search(text).narrow(Contract.objects.all())) == [invoice.contract], text


def test_no_table_is_read_where_a_prefix_will_do(invoice):
    with CaptureQueriesContext(connection) as queries:
        for text, *_others in by_index(invoice).values():
            search(text).matches(9)
    with connection.cursor() as cursor:
        explain, whole_table = "EXPLAIN QUERY PLAN", "SCAN"
        if connection.vendor == "postgresql":
            explain, whole_table = "EXPLAIN", "Seq Scan"
            # Left to choose, it rightly reads so small a table whole.
            cursor.execute("SET LOCAL enable_seqscan = off")
        for query in queries:
            plan = cursor.execute(f"{explain} {query['sql']}").fetchall()
            assert whole_table not in str(plan), query["sql"]


def test_a_beginning_hides_other_parts_until_they_are_asked_for(db):
    for code, name in (("A", "中田 見本"), ("B", "田中 見本"), ("C", "山田中 見本")):
        f.make_customer(code=code, name=name)
    assert list(found("田中")) == ["B"]
    assert list(found("*田中")) == ["B", "C"]


def test_an_id_that_is_also_an_amount_finds_both(invoice):
    f.make_customer(code="6968")
    f.make_customer(code="69680")
    assert found("6968") == {"6968": "customer ID", "U-77": "Amount billed"}


def test_nothing_is_found_by_what_the_user_may_not_see(invoice):
    assert found("6,968", hidden=[Invoice]) == found("K-77", hidden=[Contract]) == {}
    assert found("052-000-1234", hidden=[Customer]) == found("しょうご", hidden=[Customer]) == {}


def test_signs_alone_find_nobody_and_bad_text_is_refused(invoice):
    for text in ("", "*", "%", "_", "'", "()", "9" * 200):
        assert found(text) == {}, text
    for text in ("a\x00", "あ" * 255):
        with pytest.raises(Refusal):
            search(text)
