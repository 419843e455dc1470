"""Applying for supply, as a visitor with no login."""

import re
from datetime import timedelta

import pytest
from django.core.files.storage import default_storage
from django.db.models import QuerySet
from django.test import Client

from billing.papers.models import Paper, RetailerTexts
from billing.papers.pdf import paper_pdf
from billing.signup.applications import submit_application, withdraw_application
from billing.signup.models import Application
from billing.signup.prefectures import prefecture_outside
from billing.signup.tasks import forget_lapsed
from portal.staff.core.components import admin_url
from tariffs.models import Plan
from tariffs.terms import AREAS
from tests.portal.signup.test_review import step
from tests.support import factories as f
from tests.support.market_plans import publish
from tests.support.money import ACCOUNT, set_consignor
from tests.support.signup import POINT, make_application

PAGES = {
    "plan": {"kind": "switch", "type": "individual", "plan": "nanaco-eco-b"},
    "site": {
        "site_postcode": "４６０ー０００１",
        "site_address": "愛知県見本市<b>1</b>",
        "size": "30A",
        "supply_point": "04-9999-9999-9999-9999-9901",
        "old_retailer": "見本エナジー",
        "old_customer_number": "12-34",
    },
    "holder": {
        "name": "見本 花子",
        "name_kana": "みほん はなこ",
        "phone": "09000000000",
        "email": "Hanako@example.com",
    },
    "payment": {"payment": "invoice", "nanaco": "7600 1234 5678 9012", "delivery": "email"},
}


def fill(client, pages=PAGES, **changes):
    """Answer each page that is asked, and return the last one seen."""
    page = client.get("/apply/")
    while (name := page.context["step"]) in pages and not page.context["form"].errors:
        page = client.post(f"/apply/{name}/", pages[name] | changes, follow=True)
    return page


def send(client, page):
    return client.post("/apply/confirm/", {"digest": page.context["application"].key}, follow=True)


def link_in(mail):
    return re.search(r"/apply/status/\S+", mail.body)[0]


def test_an_application_reaches_staff_only_through_its_mailed_link(client, mailoutbox):
    confirmation = fill(client)
    assert "&lt;b&gt;1" in confirmation.text and "858.00" in confirmation.text
    assert "first meter-reading day once the switch is arranged, 15 Feb 2026 at" in confirmation.text
    assert "7600123456789012" not in confirmation.text and not Application.objects.exists()
    assert "hanako@example.com" in send(client, confirmation).text
    [mail], elsewhere = mailoutbox, Client()
    assert mail.to == ["hanako@example.com"] and "花子" not in mail.body
    elsewhere.get(link_in(mail))
    assert not Application.objects.waiting_for_staff().exists()
    elsewhere.post(link_in(mail))
    elsewhere.post(link_in(mail))
    application = Application.objects.waiting_for_staff().get()
    assert (application.name_kana, application.postcode, application.size) == (
        "ミホン ハナコ",
        "460-0001",
        30,
    )
    assert (application.supply_point, application.nanaco) == (POINT, "7600123456789012")
    assert application.paper.shown_at and len(mailoutbox) == 2
    assert elsewhere.get(link_in(mail).replace("/?", "/paper.pdf?")).content.startswith(b"%PDF")
    assert client.get("/apply/confirm/")["Location"] == "/apply/", "The browser forgets the answers."


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"type": "company"}, "plan"),
        ({"plan": "milife-hv-business"}, "plan"),
        ({"size": "35A"}, "size"),
        ({"plan": "nanaco-eco-c", "size": "5kVA"}, "size"),
        ({"supply_point": "03" + "9" * 20}, "supply_point"),
        ({"site_address": "北海道札幌市1-1"}, "site_address"),
        ({"supply_point": ""}, "supply_point"),
        (
            {"plan": "greena-night-a", "supply_point": "06" + "9" * 20, "site_address": "大阪府見本市"},
            "declared_0",
        ),
        ({"kind": "move_in", "wished_on": "2026-02-11"}, "wished_on"),
        ({"kind": "move_in", "wished_on": "2026-05-14"}, "wished_on"),
        ({"name": "a\nBcc: b"}, "name"),
        ({"name": "長" * 101}, "name"),
        ({"address": "見本市2"}, "postcode"),
        ({"nanaco": ""}, "nanaco"),
        ({"payment": "debit"}, "payment"),
        ({"delivery": ""}, "delivery"),
    ],
)
def test_what_cannot_be_supplied_is_refused_at_its_field(client, changes, field):
    assert set(fill(client, **changes).context["form"].errors) == {field}


def test_a_move_in_needs_no_supply_point_and_may_give_a_bank_account(client):
    set_consignor()
    bank = {"post_symbol": "10000", "post_number": "12345671", "account_holder": "ミホン ハナコ"}
    changes = {"kind": "move_in", "wished_on": "2026-03-01", "supply_point": "", "payment": "debit"}
    send(client, fill(client, PAGES | {"bank": bank}, **changes))
    application = Application.objects.get()
    assert (application.account["bank_code"], application.old_retailer) == ("9900", "")


def test_a_known_customer_and_supply_point_get_the_same_pages_and_mail(client, mailoutbox):
    def seen(visitor):
        confirmation = fill(visitor)
        texts = [confirmation.text, send(visitor, confirmation).text, mailoutbox[-1].body]
        return [re.sub(r'value="\w{64}"|key=\S+', "", text) for text in texts]

    as_stranger = seen(Client())
    contract = f.make_contract(customer=f.make_customer(email="hanako@example.com"))
    contract.supply_point.number = POINT
    contract.supply_point.save()
    assert seen(Client()) == as_stranger


def test_sending_twice_makes_one_and_a_mended_address_replaces_it(client, mailoutbox):
    confirmation = fill(client)
    send(client, confirmation), send(client, confirmation)
    assert Application.objects.count() == 1
    send(client, client.post("/apply/holder/", PAGES["holder"] | {"email": "right@example.com"}, follow=True))
    assert (Application.objects.get().email, Paper.objects.count()) == ("right@example.com", 1)
    assert client.get(link_in(mailoutbox[0])).status_code == 404


def test_nothing_is_sent_that_was_not_shown(client, clock):
    confirmation, plan = fill(client), Plan.objects.get(code="nanaco-eco-b")
    document = plan.versions.get().document
    plan.versions.create(effective_from="2026-06-01", document=document, published_at=clock.now)
    assert "Something has changed" in send(client, confirmation).text
    Plan.objects.update(withdrawn_from="2027-01-01")
    assert send(client, confirmation).context["step"] == "plan"
    assert not Application.objects.exists()


def test_answers_and_unverified_applications_are_forgotten(client, clock):
    kept = make_application()
    send(client, fill(client))
    lapsing = Application.objects.get(status="unverified")
    clock.now += timedelta(hours=24, seconds=1)
    assert client.get("/apply/confirm/")["Location"] == "/apply/"
    assert client.post(lapsing.status_path).status_code == 404
    forget_lapsed()
    assert (list(Application.objects.all()), list(Paper.objects.all())) == ([kept], [kept.paper])


def test_it_is_shut_until_the_texts_are_filled_in(client):
    confirmation = fill(client)
    RetailerTexts.objects.update(penalties="")
    assert "not taking applications" in send(client, confirmation).text
    assert not Application.objects.exists()


def test_mail_to_one_address_is_limited(client, mailoutbox):
    confirmation = fill(client)
    assert [send(client, confirmation).status_code for _ in range(6)] == [200] * 5 + [429]
    assert client.post("/apply/link/", {"email": "hanako@example.com"}).status_code == 429
    assert len(mailoutbox) == 5


def test_a_lost_link_is_sent_again_with_the_same_answer_for_anyone(client, mailoutbox):
    application = make_application()
    for email in ("nobody@example.com", "Applicant@example.com"):
        assert "If that address has" in client.post("/apply/link/", {"email": email}, follow=True).text
    assert [link_in(mail) for mail in mailoutbox] == [application.status_path]


def test_withdrawing_takes_a_confirmation_and_drops_the_numbers(client, clock):
    application = make_application(account=ACCOUNT, requested_on=clock.now.date())
    address = application.status_path.replace("/?", "/withdraw/?")
    assert client.post(address + "x").status_code == 404
    client.get(address)
    assert Application.objects.get().is_open
    assert "is withdrawn" in client.post(address, follow=True).text
    application = Application.objects.waiting_for_staff().get()
    assert (application.switch_to_cancel, application.nanaco, application.account) == (True, "", {})
    clock.now += timedelta(days=91)
    assert client.get(application.status_path).status_code == 404


def test_a_customer_who_moves_types_nothing_again_and_is_told_what_outlives_the_move(client, boss):
    set_consignor()
    contract = f.make_contract(**ACCOUNT)
    move = {"step": "send", "last_day": "2026-02-28", "new_supply": "on"}
    move |= {"forwarding_postcode": "460-0002", "forwarding_address": "愛知県見本市7-7"}
    client.force_login(contract.customer.user)
    page = client.post(f"/contracts/{contract.pk}/move/", move, follow=True)
    for typed in ({}, {"size": "40A"}, {"payment": "same_account", "delivery": "email"}):
        assert ("applies to them too" in page.text) == ("delivery" in typed)
        page = client.post(
            f"/apply/{page.context['step']}/", page.context["form"].initial | typed, follow=True
        )
    assert "We have your application" in send(client, page).text
    application = Application.objects.waiting_for_staff().get()
    assert (application.customer, application.nanaco) == (contract.customer, contract.nanaco)
    assert (application.site_address, str(application.wished_on)) == ("愛知県見本市7-7", "2026-03-01")
    assert application.status_path in client.get(f"/contracts/{contract.pk}/move/").text
    assert application.account.items() >= ACCOUNT.items()
    for_staff, withdraw = (
        admin_url(Application, "change", application.pk),
        f"/notices/requests/{application.move_id}/withdraw/",
    )
    assert "is not withdrawn with it" in client.get(withdraw).text
    assert "Ask the customer" not in boss.get(for_staff).text
    assert application.withdrawal_path in client.post(withdraw, follow=True).text
    assert "取り下げられていません" in contract.customer.mails.latest("pk").text
    assert "Ask the customer" in boss.get(for_staff).text
    assert "Withdraw your application?" in client.get(application.withdrawal_path).text


@pytest.mark.parametrize(
    ("address", "areas"),
    [
        ("静岡県見本市", "03 04"),
        ("三重県見本市", "04 06"),
        ("香川県見本町", "07 08"),
        ("京都府見本市", "06"),
        ("東京都見本区", "03"),
    ],
)
def test_a_prefecture_passes_for_every_area_that_serves_part_of_it(address, areas):
    assert [area for area in AREAS if not prefecture_outside(area, address)] == areas.split()
    assert prefecture_outside("01", address[3:]) is None


def test_a_changed_text_or_start_shows_the_paper_again(client, clock):
    clock.now = clock.now.replace(hour=23, minute=30)
    confirmation = fill(client)
    RetailerTexts.objects.update(penalties="1万円")
    confirmation = send(client, confirmation)
    assert "Something has changed" in confirmation.text
    clock.now += timedelta(hours=1)
    assert "Something has changed" in send(client, confirmation).text
    assert not Application.objects.exists()


def test_the_loser_of_a_double_tap_gets_the_winners_application(monkeypatch):
    winner, first, missed = make_application(key="same"), QuerySet.first, []

    def miss_once(rows):
        if rows.model is Application and not missed:
            return missed.append(rows)
        return first(rows)

    monkeypatch.setattr(QuerySet, "first", miss_once)
    assert (
        submit_application(
            application=Application(**Application.objects.values().get() | {"id": None}),
            now=winner.submitted_at,
        )
        == winner
    )
    assert missed and Paper.objects.count() == 1


def test_a_visitors_session_ends_with_the_answers_but_a_logins_does_not(client, settings):
    fill(client)
    assert client.session.get_expiry_age() == 2 * 3600
    client.force_login(f.make_customer().user)
    client.post("/apply/plan/", PAGES["plan"])
    assert client.session.get_expiry_age() == settings.SESSION_COOKIE_AGE


def test_what_came_to_nothing_is_deleted_after_90_days_with_its_pdf(clock):
    waiting, gone, to_cancel = (
        make_application(),
        make_application(),
        make_application(requested_on=clock.now.date()),
    )
    paper_pdf(gone.paper)
    for application in (gone, to_cancel):
        withdraw_application(application=application, now=clock.now)
    clock.now += timedelta(days=89)
    forget_lapsed()
    assert Application.objects.count() == 3 and default_storage.exists(gone.paper.name)
    clock.now += timedelta(days=1)
    forget_lapsed()
    assert set(Application.objects.all()) == {waiting, to_cancel}
    assert Paper.objects.count() == 2 and not default_storage.exists(gone.paper.name)


@pytest.mark.parametrize(
    ("plan", "disclosed"),
    [("market", "can rise sharply"), ("capacity", "counted as 3 kW"), ("points", "見本ポイント")],
)
def test_the_markets_plans_can_be_applied_for(client, boss, plan, disclosed):
    publish(plan)
    place = {
        "kind": "move_in",
        "wished_on": "2026-03-01",
        "site_address": "大阪府見本市1",
        "supply_point": "06" + "9" * 20,
    }
    confirmation = fill(client, plan=plan, size="6kVA", member_number="1234 5678 9012", **place)
    assert disclosed in confirmation.text
    send(client, confirmation)
    client.post(Application.objects.get().status_path)
    step(boss, Application.objects.get(), "accept", reading_day=10)
    contract = Application.objects.get().contract
    has_size = plan == "points"
    assert contract.conditions.get().kva == (6 if has_size else None)
    assert contract.member_numbers == ({"見本ポイント": "123456789012"} if has_size else {})
