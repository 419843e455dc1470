import pytest
from django.utils import timezone

from billing.notices import mailing, tasks, units
from billing.notices.announcing import send_notice
from billing.notices.models import Notice
from billing.statements.models import Mail
from common.errors import Refusal
from tariffs.models import Levy, ProcurementUnit
from tests.billing.notices.conftest import plan, publish, told
from tests.support.bank import at
from tests.support.factories import HV_RATES, day, make_contract

TODAY, APRIL = day("2026-03-01"), day("2026-04-01")


def moving(former, to, on):
    contract = make_contract(former)
    contract.conditions.create(effective_from=day(on), plan=plan(to))
    return contract


def milife(**fields):
    return make_contract("milife-hv-business", rates=HV_RATES, start="2025-06-01", **fields)


def test_those_who_have_or_will_have_the_plan_are_told_once(monkeypatch):
    monkeypatch.setattr(mailing, "CHUNK_SIZE", 2)
    concerned = [
        make_contract(),
        make_contract(end="2026-03-02"),
        make_contract(start="2026-08-01"),
        moving("nanaco-eco-c", "nanaco-eco-b", "2026-06-10"),
        moving("nanaco-eco-b", "nanaco-eco-c", "2026-03-02"),
    ]
    make_contract(customer=concerned[0].customer)
    make_contract(end="2026-03-01")
    make_contract("nanaco-eco-c")
    moving("nanaco-eco-b", "nanaco-eco-c", "2026-03-01")
    notice = publish("2026-05-01")
    assert told(notice) == {contract.customer for contract in concerned}
    tasks.tell_customers(notice.pk, [contract.customer_id for contract in concerned])
    tasks.sweep_notices()
    assert Mail.objects.count() == 5


def test_joiners_are_told_until_it_takes_effect(set_today):
    notice = publish("2026-05-01")
    set_today("2026-04-30")
    assert told(notice) == set()
    early = make_contract()
    set_today("2026-05-01")
    assert told(notice) == {early.customer}
    make_contract()
    assert told(notice) == {early.customer}


def test_a_draft_waits_and_its_text_stays_text(django_capture_on_commit_callbacks, mailoutbox):
    make_contract()
    notice = Notice.objects.create(
        title_ja="A&B\r\nBcc: x@example.com",
        body_ja="<b>{{ link }}</b>",
        effective_on=TODAY,
        to_everyone=True,
    )
    assert told(notice) == set()
    with django_capture_on_commit_callbacks(execute=True):
        send_notice(notice=notice, today=TODAY)
    [mail] = mailoutbox
    assert mail.subject == "【見本】A&B Bcc: x@example.com"
    assert "<b>{{ link }}</b>" in mail.body
    assert "&lt;b&gt;{{ link }}&lt;/b&gt;" in mail.alternatives[0][0]
    with pytest.raises(Refusal, match="already been announced"):
        send_notice(notice=notice, today=TODAY)


@pytest.mark.parametrize("to_everyone", [True, False])
def test_the_levy_goes_to_everyone_or_to_high_voltage(to_everyone):
    home, works, levy = make_contract(), milife(), Levy.objects.get(first_bill_month="2025-05-01")
    notice = units.announce_levy(levy=levy, to_everyone=to_everyone, today=TODAY)
    assert told(notice) == {works.customer, *([home.customer] if to_everyone else [])}
    assert "3.49 yen → 3.98 yen" in notice.body_en
    with pytest.raises(Refusal, match="already been announced"):
        units.announce_levy(levy=levy, today=TODAY)


def test_the_procurement_unit_goes_to_those_who_pay_it_even_unchanged():
    paying = milife()
    milife(procurement_exempt=True)
    make_contract()
    [notice] = units.announce_procurement(first_bill_month=APRIL, today=TODAY)
    assert told(notice) == {paying.customer}
    assert "5.62 yen (unchanged)" in notice.body_en
    with pytest.raises(Refusal, match="already been announced"):
        units.announce_procurement(first_bill_month=APRIL, today=TODAY)
    ProcurementUnit.objects.create(first_bill_month=APRIL, yen_per_kwh=0)
    assert "5.62 yen → 0.00 yen" in units.announce_procurement(first_bill_month=APRIL, today=TODAY)[0].body_en


def test_announcements_fall_due_and_overdue():
    def due(today):
        return [
            (each.kind, str(each.due_by), each.is_overdue) for each in units.due_announcements(day(today))
        ]

    make_contract()
    assert due("2026-04-01") == []
    milife()
    units.announce_levy(levy=Levy.objects.get(first_bill_month="2025-05-01"), today=timezone.localdate())
    assert due("2025-11-30") == [("levy", "2026-03-31", False)]
    assert (
        due("2025-12-01")
        == due("2026-03-31")
        == [("levy", "2026-03-31", False), ("procurement", "2026-03-31", False)]
    )
    assert due("2026-04-01") == [("levy", "2026-03-31", True), ("procurement", "2026-03-31", True)]
    units.announce_levy(levy=Levy.objects.get(first_bill_month="2026-05-01"), today=TODAY)
    units.announce_procurement(first_bill_month=APRIL, today=TODAY)
    assert due("2026-04-01") == []
    ProcurementUnit.objects.create(first_bill_month=day("2026-10-01"), yen_per_kwh=6)
    assert due("2026-09-01") == [("procurement", "2026-09-30", False)]


def test_nothing_is_overdue_that_was_due_before_the_first_contract_was_entered():
    entered = milife().events.create(kind="amended", changes=[], recorded_at=at("2026-04-01"))
    assert units.due_announcements(day("2026-04-02")) == []
    entered.recorded_at = at("2026-03-31")
    entered.save()
    assert [each.kind for each in units.due_announcements(day("2026-04-02"))] == ["levy", "procurement"]
