import re
from html import unescape

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from billing.contracts.models import CustomerNote
from portal.staff.core.components import admin_url
from tests.portal.staff.conftest import add_one_of_everything, errors_of
from tests.support import factories as f
from tests.support.money import ACCOUNT, bill_march, pay

DETAILS = {"name": "見本 太郎", "type": "individual", "postcode": "460-0001"}


def url_of(customer, page="change"):
    return admin_url(customer, page, customer.pk)


def test_the_page_has_the_figures_and_every_link_opens(boss):
    invoice = add_one_of_everything()
    pay(invoice, 1000)
    response = boss.get(url_of(invoice.customer))
    tiles = {str(tile.label): tile.figure for tile in response.context["tiles"]}
    assert (tiles["Owed in all"], tiles["Credit held"]) == ("5,968 yen", "0 yen")
    links = set(re.findall(r'class="staff-(?:link|button)" href="(/[^"]+)"', response.text))
    pdf = admin_url(invoice, "pdf", invoice.pk)
    assert {pdf, admin_url(invoice.receivable, "pay", invoice.pk)} < links
    for url in links - {pdf}:
        page = boss.get(unescape(url))
        assert page.status_code == 200, url
        assert "cl" not in page.context or page.context["cl"].result_list, url


def test_the_next_debit_includes_what_is_overdue(boss):
    invoice = f.make_invoice(**ACCOUNT)
    tiles = {str(tile.label): tile for tile in boss.get(url_of(invoice.customer)).context["tiles"]}
    debit = tiles["Next direct debit"]
    assert (debit.figure, debit.caption) == ("6,968 yen", "The day is not yet set")


def test_more_records_take_no_more_queries(boss):
    invoice = add_one_of_everything()
    customer = invoice.customer

    def queries():
        with CaptureQueriesContext(connection) as captured:
            boss.get(url_of(customer))
        return len(captured)

    pay(invoice, 1000)
    queries()  # Fills the caches.
    before = queries()
    for _ in range(2):
        contract = f.make_invoice(customer=customer).contract
        pay(bill_march(contract), 500, on="2026-04-02")
        contract.requests.create(kind="move_out", wished_on="2030-01-01", made_at=timezone.now())
        contract.events.create(kind="amended", changes=[["phone", "1", "2"]], recorded_at=timezone.now())
    assert queries() == before


def test_the_page_shows_only_what_the_user_may_view(clerk):
    invoice = add_one_of_everything()
    invoice.customer.notes.update(text="内緒")
    page = clerk("view_customer").get(url_of(invoice.customer)).text
    assert invoice.customer.email in page
    for secret in ("6,968", invoice.number, "内緒", "30 A", "Add the note", "Edit the details"):
        assert secret not in page


def test_a_note_is_added_once_and_never_rewritten(boss):
    customer = f.make_customer()
    key = boss.get(url_of(customer)).context["note_key"]
    form = {"text": "電話あり\r\n<b>折返し</b>", "day": "2026-01-05", "is_contact": "on", "reference": key}
    for field, value in (("day", "2099-01-01"), ("text", " "), ("text", "あ" * 2001), ("text", "a\x1b")):
        assert list(errors_of(boss.post(url_of(customer, "note"), form | {field: value}))) == [field]
    boss.post(url_of(customer, "note"), form)
    assert "電話あり<br>&lt;b&gt;折返し" in boss.post(url_of(customer, "note"), form, follow=True).text
    note = CustomerNote.objects.get(day="2026-01-05", is_contact=True, recorded_by="boss")
    for page in ("change", "delete"):
        assert boss.post(admin_url(note, page, note.pk), form).status_code == 403


def test_an_edit_returns_to_the_page_with_one_entry_in_its_history(boss):
    customer = f.make_customer(postcode="460-0001")
    for _ in range(2):
        f.make_contract(customer=customer)
    form = DETAILS | {"address": "別市9", "postcode": "460-0002", "email": customer.email}
    page = boss.post(url_of(customer), form, follow=True)
    assert page.redirect_chain == [(url_of(customer), 302)]
    assert page.text.count("→ 別市9") == 1


@pytest.mark.parametrize(
    ("typed", "stored"),
    [
        ({"address": "別市9"}, ("460-0001", "見本市1-2")),
        ({"address": "別市9", "postcode": "４６００００１"}, ("460-0001", "見本市1-2")),
        ({"address": "別市9", "postcode": ""}, ("", "別市9")),
        ({"address": "見本市1-3", "same_postcode": "on"}, ("460-0001", "見本市1-3")),
        ({"address": "見本市 1-2"}, ("460-0001", "見本市 1-2")),
    ],
)
def test_a_new_address_keeps_the_old_postcode_only_if_that_is_confirmed(boss, typed, stored):
    customer = f.make_customer(postcode="460-0001", address="見本市1-2")
    page = boss.post(url_of(customer), DETAILS | typed, follow=True)
    customer.refresh_from_db()
    assert (customer.postcode, customer.address) == stored
    assert ("Enter its postcode" in page.text) == (customer.address != typed["address"])
    assert 'name="same_postcode"' in page.text or not customer.postcode
