import re

import pytest

from billing.receivables.models import LearnedName, LedgerEntry, Remittance, bank_fee_limit
from billing.receivables.transfers.holding import held_yen
from tests.portal.staff.conftest import errors_of
from tests.portal.staff.test_roles import staff_in
from tests.support.money import outstanding, pay
from tests.support.transfers import bill, transfers

LIST = "/admin/receivables/remittance/"


@pytest.fixture
def office(db):
    return staff_in("clerk")


def buttons(response):
    """Where each one-click button posts, and what."""
    found = re.findall(r'formaction="([^"]+)" name="choice" value="([^"]+)"', response.text)
    return [(url, {"choice": choice}) for url, choice in found]


def test_a_clerk_decides_with_one_click_and_can_undo_it(tmp_path, office):
    stranger, relative, _ = bill("スズキ イチロウ", 250), bill("ヤマダ タロウ"), bill("サトウ ジロウ", 100)
    transfers(tmp_path, ("ﾔﾏﾀﾞ ﾊﾅｺ", stranger.amount_due))
    fee = relative.amount_due - stranger.amount_due
    assert "waiting in the holding account: 1" in office.get("/admin/").text
    first, second = buttons(office.get(LIST))
    assert second[1] == {"choice": f"0:{stranger.customer_id}"}
    assert f"A bank fee of {fee} yen was written off" in office.post(*first, follow=True).text
    assert (outstanding(relative), held_yen(), LearnedName.objects.count()) == (0, 0, 1)
    assert "has been decided on since" in office.post(*second).text
    payment = LedgerEntry.objects.get(kind="payment")
    assert office.get(f"/admin/receivables/ledgerentry/{payment.pk}/reverse/").status_code == 404
    office.post(f"{LIST}{payment.remittance_id}/undo/", {"revision": 1, "reason": "別人"})
    assert (outstanding(relative), held_yen(), LearnedName.objects.count()) == (6968, 6968 - fee, 0)
    assert "has been decided on since" in errors_of(office.post(*second))["__all__"]


def test_a_clerk_finds_any_customer_gives_them_a_part_and_sets_the_rest_aside(tmp_path, office):
    invoice = bill("ヤマダ タロウ")
    transfers(tmp_path, ("ｶ)ﾐﾎﾝ", 10000))
    page = f"{LIST}{Remittance.objects.get().pk}/"
    assert not buttons(office.get(f"{page}assign/"))
    [(url, choice)] = buttons(office.get(f"{page}assign/", {"q": "やまだ"}))
    assert "from 1 to 10,000" in errors_of(office.post(url, choice | {"amount": "10001"}))["amount"]
    office.post(url, choice | {"amount": "6,968"})
    assert (outstanding(invoice), held_yen()) == (0, 3032)
    aside = {"revision": 1, "kind": "other", "day": "2026-02-28", "reason": "家賃"}
    assert "2026-03-01" in errors_of(office.post(f"{page}set_aside/", aside))["day"]
    office.post(f"{page}set_aside/", aside | {"day": "2026-03-02"})
    assert held_yen() == 0
    listed = [
        office.get(LIST, query).context["cl"].result_count for query in ({}, {"q": "10,000"}, {"q": "ﾐﾎﾝ"})
    ]
    assert listed == [0, 1, 1]


def test_support_sees_the_money_but_cannot_decide(tmp_path, office):
    transfers(tmp_path, ("ｶ)ﾐﾎﾝ", bill("ヤマダ タロウ").amount_due))
    [click], support = buttons(office.get(LIST)), staff_in("support")
    assert "6,968 yen wait" in support.get(LIST).text
    assert (buttons(support.get(LIST)), support.post(*click).status_code) == ([], 403)


def test_a_clerk_sets_the_fee_limit(tmp_path, office):
    office.post("/admin/receivables/transfersettings/add/", {"fee_limit": 330})
    bill("ヤマダ タロウ")
    assert (bank_fee_limit(), transfers(tmp_path, ("ﾔﾏﾀﾞ ﾀﾛｳ", 6968 - 440)).unmatched) == (330, 1)


def test_a_clerk_is_warned_of_a_payment_entered_by_hand(tmp_path, office):
    transfers(tmp_path, ("ｶ)ﾐﾎﾝ", 6968))
    page = f"{LIST}{Remittance.objects.get().pk}/assign/"
    bill("スズキ イチロウ")
    assert (len(buttons(office.get(LIST))), "is already recorded" in office.get(page).text) == (1, False)
    pay(bill("ヤマダ タロウ"))
    assert all("is already recorded" in office.get(each).text for each in (page, LIST))


def test_a_clerk_deletes_a_learned_name(tmp_path, office):
    transfers(tmp_path, ("ｶ)ﾐﾎﾝ", 6968, bill("ヤマダ タロウ").number))
    page = f"/admin/receivables/learnedname/{LearnedName.objects.get().pk}/"
    assert f"{page}delete/" in office.get(f"{page}change/").text
    office.post(f"{page}delete/", {"post": "yes"})
    assert not LearnedName.objects.exists()
