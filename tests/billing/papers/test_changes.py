import re
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from billing.contracts.audit import Audit
from billing.contracts.models import Conditions
from billing.contracts.plan_selection import PlanSelection
from billing.papers.consent import choose_delivery, record_consent
from billing.papers.contents import before_contract
from billing.papers.issuing import issue_after_contract, issue_before_contract
from billing.papers.models import Paper
from billing.printing.batches import take_letters
from billing.printing.making import batch_pdf, make_batch
from billing.statements.mail.outbox import reroute_mail
from billing.statements.models import Mail
from billing.workflows.lifecycle.conditions import change_contract, withdraw_change
from billing.workflows.lifecycle.equipment import change_equipment
from tariffs.models import Plan, ProcurementUnit
from tests.billing.papers.test_issuing import offer, text_of, words
from tests.support import factories as f
from tests.support.papers import fill_texts

pytestmark = pytest.mark.django_db
ACT = Audit(by="clerk", at=datetime(2026, 1, 19, 16, tzinfo=UTC))


def to_40_amperes(contract):
    conditions = Conditions(plan=Plan.objects.get(code="nanaco-eco-b"), amperes=40)
    change_contract(contract=contract, choice=PlanSelection(conditions=conditions), act=ACT)


def test_a_change_goes_through_without_a_paper_until_the_texts_are_in():
    to_40_amperes(contract := f.make_contract())
    assert (contract.conditions.count(), Paper.objects.count()) == (2, 0)


def test_a_change_and_its_withdrawal_each_have_a_paper():
    fill_texts()
    to_40_amperes(contract := f.make_contract())
    withdraw_change(contract=contract, effective_from=date(2026, 2, 10), act=ACT)
    withdrawn, changed = map(words, contract.papers.all())
    for expected in (
        "30 → 40",
        "契約電流|40 A",
        "1,144.00円",
        "契約年月日|2026年1月20日",
        "適用開始日|2026年2月10日",
    ):
        assert expected in changed
    assert "契約電流|30 A" in withdrawn and "1,144.00円" not in withdrawn


def test_agreeing_a_lower_contract_power_has_a_paper():
    fill_texts()
    contract = f.make_contract("milife-hv-business", rates=f.HV_RATES)
    ProcurementUnit.objects.create(first_bill_month=date(2026, 1, 1), yen_per_kwh="4.44")
    change_equipment(contract=contract, day=date(2026, 2, 1), kind="added", act=ACT)
    change_equipment(contract=contract, day=date(2026, 2, 2), kind="removed", agreed_kw=Decimal(77), act=ACT)
    text = words(contract.papers.get())
    assert all(each in text for each in ("77", "1,690.70円", "31.67円/kWh", "4.44円/kWh", "上限はありません"))
    assert "5.62" not in text


def test_a_published_price_rise_is_in_the_frame():
    fill_texts()
    current = Plan.objects.get(code="nanaco-eco-b").versions.get()
    current.document["basic"]["table"] |= {"30": "999.00", "40": "1333.00"}
    current.document["energy"]["bands"][0]["tiers"][0]["price"] = "22.22"
    current.plan.versions.create(
        effective_from=date(2026, 6, 1), published_at=ACT.at, document=current.document
    )
    [coming] = [each for each in before_contract(offer()) if each.title == "Revised terms from 1 Jun 2026"]
    assert coming.framed
    figures = [(label, re.findall(r"\d+\.\d\d", text)) for label, text in coming.rows]
    assert figures == [("Basic charge", ["858.00", "999.00"]), ("Energy charge", ["20.93", "22.22"])]


def test_without_consent_a_paper_is_posted_even_to_a_customer_who_takes_mail():
    fill_texts()
    paper = issue_after_contract(contract=f.make_contract(), contracted_on=date(2026, 1, 5), now=ACT.at)
    reroute_mail(now=ACT.at)
    assert (Mail.objects.get().status, Paper.objects.get().sent_at) == ("paper", None)
    [batch] = take_letters(mails=Mail.objects.all(), made_by="clerk", now=ACT.at)
    make_batch(batch_id=batch.pk, clock=lambda: ACT.at)
    batch.refresh_from_db()
    text = text_of(batch_pdf(batch))
    assert f"全{batch.sheet_count}枚" in text and f"書面番号{paper.number}" in text and "858.00円" in text
    assert Paper.objects.get().sent_at == ACT.at


def test_withdrawing_consent_keeps_an_unsent_paper_off_the_mail():
    fill_texts()
    contract = f.make_contract()
    customer = contract.customer
    record_consent(customer=customer, at=ACT.at)
    issue_after_contract(contract=contract, contracted_on=date(2026, 1, 5), now=ACT.at)
    assert Mail.objects.get().status == "waiting"
    choose_delivery(customer=customer, delivery="paper", act=ACT)
    customer.delivery = "email"
    customer.save()
    reroute_mail(now=ACT.at)
    assert (Mail.objects.get().status, customer.consents.get().withdrawn_at) == ("paper", ACT.at)


def test_the_band_of_all_other_hours_is_named_last():
    fill_texts()
    text = words(issue_before_contract(offer=offer("greena-night-a", kw=None), now=ACT.at))
    assert text.index("ナイトタイム|23:00") < text.index("ホームタイム|上記以外の時間")
