import pytest
from django.urls import reverse

from billing.notices.models import CustomerRequest, Notice
from portal.customer.notices import latest_notices
from portal.customer.urls import urlpatterns
from tests.billing.notices.conftest import publish, told
from tests.portal.staff.conftest import errors_of, logged_in
from tests.support.factories import make_contract


@pytest.fixture
def contract():
    return make_contract()


@pytest.fixture
def notice(contract):
    notice = publish("2026-05-01")
    told(notice)
    return notice


def form_url(notice, contract, kind="move_out"):
    return reverse("notice_request", args=[notice.pk, contract.pk, kind])


def test_a_customer_asks_from_the_notice_and_withdraws(contract, notice):
    owner, url = logged_in(contract.customer.user), form_url(notice, contract, "plan")
    assert url in owner.get(f"/notices/{notice.pk}/").text
    assert 'value="2026-04-10"' in owner.get(url).text
    values = {"plan": "nanaco-eco-c", "wished_on": "2026-04-10"}
    assert errors_of(owner.post(url, values | {"size": "5"})) == {"size": "This plan starts at 6 kVA."}
    assert "8 kVA" in owner.post(url, values | {"size": "8"}, follow=True).text
    owner.post(reverse("withdraw_request", args=[contract.requests.get().pk]))
    assert contract.requests.get().status == "withdrawn"


def test_after_the_deadline_there_is_no_form(contract, notice, set_today):
    set_today("2026-04-02")
    owner = logged_in(contract.customer.user)
    page = owner.post(form_url(notice, contract), {"wished_on": "2026-04-20"}, follow=True).text
    assert "Requests closed on 1 Apr 2026" in page
    assert not CustomerRequest.objects.exists()


def test_nobody_sees_or_acts_on_what_is_anothers(client, contract, notice):
    owner, given = logged_in(contract.customer.user), {"last_day": "2026-04-19"}
    owner.post(form_url(notice, contract), given)
    assert not contract.requests.exists()
    owner.post(form_url(notice, contract), given | {"step": "send"})
    assert contract.requests.get().notice == notice
    withdraw = reverse("withdraw_request", args=[contract.requests.get().pk])
    pages = [f"/notices/{notice.pk}/", form_url(notice, contract), "/notices/sources/nanaco-eco-b/"]
    everything = ["/notices/", withdraw, *pages]
    assert len(everything) == len([each for each in urlpatterns if str(each.pattern).startswith("notices/")])
    for url in everything:
        assert (client.post if url == withdraw else client.get)(url)["Location"].startswith(
            "/accounts/login/"
        )
    user = make_contract("nanaco-eco-c", kva=8).customer.user
    stranger = logged_in(user)
    assert [stranger.get(url).status_code for url in pages] == [404, 404, 404]
    assert stranger.post(withdraw).status_code == 404
    assert "No notices yet" in stranger.get("/notices/").text
    assert (latest_notices(user), latest_notices(contract.customer.user)) == ([], [notice])
    neighbour = make_contract()
    told(notice)
    assert logged_in(neighbour.customer.user).get(form_url(notice, contract)).status_code == 404


def test_a_notices_text_stays_text_and_falls_back_to_japanese(contract, notice):
    Notice.objects.update(title_ja="<i>題</i>", title_en="", body_ja="<i>文</i>", body_en="")
    for url in ("/notices/", f"/notices/{notice.pk}/"):
        page = logged_in(contract.customer.user).get(url).text
        assert "&lt;i&gt;題" in page
        assert "<i>" not in page


@pytest.mark.parametrize(
    ("code", "texts"),
    [
        (
            "nanaco-eco-b",
            ["Standing plan", "89%", "met by the renewable energy levy", "Actual figures appear"],
        ),
        ("greena-night-a", ["No power mix has been published", "No certificate details"]),
    ],
)
def test_a_plans_disclosures_say_what_is_not_yet_known(code, texts):
    page = logged_in(make_contract(code).customer.user).get(f"/notices/sources/{code}/").text
    assert [text for text in texts if text not in page] == []
