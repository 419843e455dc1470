from billing.contracts.models import Contract, Customer
from portal.staff.core.components import admin_url
from portal.staff.customers import search
from tests.portal.staff.conftest import logged_in
from tests.support import factories as f

URL = "/admin/find/"


def test_namesakes_are_told_apart_and_a_single_match_opens(boss, monkeypatch):
    first = f.make_invoice(customer=f.make_customer(name="佐藤 <b>一</b>", phone="03-0000-0001")).customer
    f.make_customer(name="佐藤 花", address="北市9")
    page = boss.get(URL, {"q": "佐藤"}).text
    assert all(text in page for text in ("03-0000-0001", "6,968 yen", "北市9", "&lt;b&gt;一"))

    opened = boss.get(URL, {"q": first.name}, follow=True)
    assert opened.redirect_chain == [(admin_url(first, "change", first.pk), 302)]
    assert "One customer was found (name: 佐藤 &lt;b&gt;一" in opened.text

    monkeypatch.setattr(search, "MATCHES_SHOWN", 1)
    assert "The first 1." in boss.get(URL, {"q": "佐藤"}).text


def test_the_lists_search_by_the_same_rule(boss):
    contract = f.make_contract(customer=f.make_customer(name_kana="ミホン ショウコ"))
    f.make_contract()
    for model, row in ((Customer, contract.customer), (Contract, contract)):
        for text, rows in (("みほんしようこ", [row]), ("あ" * 255, [])):
            assert list(boss.get(admin_url(model, "changelist", q=text)).context["cl"].result_list) == rows


def test_the_box_and_its_results_follow_permissions(clerk):
    invoice = f.make_invoice()
    f.make_customer()
    viewer, outsider = clerk("view_customer"), clerk("view_plan")
    assert URL in viewer.get("/admin/").text
    assert URL not in outsider.get("/admin/").text
    assert outsider.get(URL, {"q": "見本"}).status_code == 403
    assert logged_in(invoice.customer.user).get(URL).url.startswith("/admin/login/")
    assert "No customer was found" in viewer.get(URL, {"q": invoice.number}).text
    assert "6,968" not in viewer.get(URL, {"q": "見本"}).text
    assert "longer than 254" in viewer.get(URL, {"q": "あ" * 255}).text
