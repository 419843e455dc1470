"""Staff track, accept and decline applications."""

from datetime import date

import pytest

from billing.contracts.models import Contract, Customer
from billing.papers.models import Paper
from billing.papers.pdf import enclosed_papers
from billing.signup.applications import withdraw_application
from billing.signup.models import Application
from billing.signup.switching import earliest_start
from billing.statements.models import Mail
from portal.staff.core.components import admin_url
from tests.portal.staff.conftest import errors_of
from tests.support import factories as f
from tests.support.money import ACCOUNT
from tests.support.signup import POINT, make_application

MATCHED = {"requested_on": "2026-02-10", "matched_on": "2026-02-12", "reading_day": "15"}
MOVE_IN = {"kind": "move_in", "wished_on": date(2026, 2, 20)}


def step(staff, application, page, **typed):
    """Send a page's form as it opens, with only `typed` entered."""
    address = admin_url(Application, page, application.pk)
    shown = {field.name: field.value() for field in staff.get(address).context["form"] if field.value()}
    return staff.post(address, shown | {"reference": ""} | typed)


@pytest.mark.parametrize(
    ("matched_on", "meter_change", "earliest"),
    [
        ("2026-02-12", False, "2026-02-15"),
        ("2026-02-20", False, "2026-02-26"),
        ("2026-02-12", True, "2026-02-27"),
    ],
)
def test_the_grid_company_gets_its_business_days(matched_on, meter_change, earliest):
    assert earliest_start(f.day(matched_on), meter_change=meter_change) == f.day(earliest)


def test_a_switch_becomes_a_contract_with_nothing_typed_again(boss, client, mailoutbox):
    application = make_application(account=ACCOUNT, pays_by_debit=True, name_kana="ミホン ハナコ")
    assert boss.get(admin_url(Application, "accept", application.pk)).status_code == 404
    step(boss, application, "track", **MATCHED)
    assert "planned for 15 Feb 2026" in mailoutbox[-1].body
    step(boss, application, "track", meter_change="on")
    assert "planned for 15 Mar 2026" in client.get(application.status_path).text
    step(boss, application, "track")
    assert len(mailoutbox) == 2, "No news, no mail."
    assert step(boss, application, "accept").status_code == 302
    contract = Contract.objects.get()
    assert (contract.start, contract.reading_day, contract.start_kind) == (date(2026, 3, 15), 15, "switch")
    assert (contract.supply_point.number, contract.conditions.get().amperes) == (POINT, 30)
    assert (contract.nanaco, contract.customer.name_kana) == ("7600123456789012", "ミホン ハナコ")
    assert contract.account_number == "" and contract.debit_applications.get().account_number == "7654321"
    assert sorted(contract.papers.values_list("kind", flat=True)) == ["after", "before"]
    assert contract.customer.consents.get().given_at == application.submitted_at
    assert any("/accounts/invitation/" in mail.body for mail in mailoutbox)
    assert Application.objects.get().account == {}
    assert "supply starts on 15 Mar 2026" in client.get(application.status_path).text


@pytest.mark.parametrize(
    ("typed", "field"),
    [
        ({"requested_on": "2026-02-13"}, "requested_on"),
        ({"matched_on": "2026-02-09"}, "matched_on"),
        ({"reading_day": ""}, "reading_day"),
    ],
)
def test_progress_that_cannot_be_is_refused(boss, typed, field):
    assert set(errors_of(step(boss, make_application(), "track", **MATCHED | typed))) == {field}


def test_an_occupied_point_is_shown_to_staff_and_nothing_is_half_made(boss):
    occupant = f.make_contract()
    application = make_application(supply_point=occupant.supply_point.number, **MOVE_IN)
    assert occupant.code in boss.get(admin_url(Application, "change", application.pk)).text
    assert "overlaps" in errors_of(step(boss, application, "accept"))["supply_point"]
    assert (Customer.objects.count(), Paper.objects.count(), Application.objects.get().is_open) == (
        1,
        1,
        True,
    )
    Contract.objects.update(end=MOVE_IN["wished_on"])
    step(boss, application, "accept")
    assert Application.objects.get().contract.reading_day == occupant.reading_day


def test_staff_say_whether_a_known_address_is_the_same_customer(boss):
    known, application = f.make_customer(email="applicant@example.com"), make_application(**MOVE_IN)
    assert set(errors_of(step(boss, application, "accept", reading_day=10))) == {"holder"}
    step(boss, application, "accept", reading_day=10, holder=known.pk, size="40")
    assert (known.contracts.get().conditions.get().amperes, Customer.objects.count()) == (40, 1)


def test_conditions_are_confirmed_and_paper_is_posted_first(boss, mailoutbox):
    night = {"size": None, "size_unit": "kw", "supply_point": "06" + "9" * 20, "nanaco": ""}
    application = make_application("greena-night-a", delivery="paper", **night, **MOVE_IN)
    assert set(errors_of(step(boss, application, "accept", reading_day=10))) == {"posted"}
    assert "400 VA" in str(errors_of(step(boss, application, "accept", reading_day=10, posted="on")))
    step(boss, application, "accept", reading_day=10, posted="on", confirm_0="on")
    customer = Contract.objects.get().customer
    assert (customer.delivery, customer.consents.count()) == ("paper", 0)
    after, before = Paper.objects.all()
    assert (after.mail.status, after.sent_at, bool(before.sent_at)) == (Mail.Status.PAPER, None, True)
    assert list(enclosed_papers(after.mail)) == [f"{after.number}.pdf"]
    assert before.number not in after.mail.text
    assert any("Your contract is made" in mail.body for mail in mailoutbox)


def test_a_decline_gives_its_reason(boss, mailoutbox):
    application = make_application()
    assert set(errors_of(step(boss, application, "decline"))) == {"reason"}
    step(boss, application, "decline", reason="お客さま番号が一致しません")
    assert "お客さま番号が一致しません" in mailoutbox[0].body
    assert not Application.objects.waiting_for_staff().exists()


def test_a_withdrawn_switch_stays_on_the_list_until_it_is_cancelled(boss, clock):
    application = make_application()
    unverified = make_application(verified=False)
    step(boss, application, "track")
    withdraw_application(application=application, now=clock.now)
    assert boss.get(admin_url(Application, "accept", application.pk)).status_code == 404
    listed = boss.get(admin_url(Application, "changelist")).text
    assert application.number in listed and unverified.number not in listed
    assert "Applications for supply to deal with: 1" in boss.get("/admin/").text
    step(boss, application, "call_off")
    assert not Application.objects.waiting_for_staff().exists()


def test_so_does_a_declined_one(boss):
    application = make_application()
    step(boss, application, "track")
    step(boss, application, "decline", reason="名義が一致しません")
    assert Application.objects.waiting_for_staff().get().status == "declined"
    assert "Cancel it in the switching" in boss.get(admin_url(Application, "change", application.pk)).text
