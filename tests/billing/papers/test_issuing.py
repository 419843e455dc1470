import re
from datetime import date
from io import BytesIO

import pytest
from django.core import mail as django_mail
from django.utils import timezone, translation
from pypdf import PdfReader

from billing.contracts.models import Conditions
from billing.papers.contents import Offer
from billing.papers.issuing import (
    issue_after_contract,
    issue_before_contract,
    paper_pdf,
    record_consent,
    record_shown,
)
from billing.papers.models import Paper, RetailerTexts
from billing.papers.texts import TEXT_FIELDS, missing_texts
from billing.statements.models import Mail
from common.errors import Refusal
from tariffs.models import Plan, ProcurementUnit
from tests.support.factories import HV_RATES, make_contract
from tests.support.papers import fill_texts

pytestmark = pytest.mark.django_db
NOW = timezone.now()


def offer(plan="nanaco-eco-b", name="見本 花子", **size):
    conditions = Conditions(plan=Plan.objects.get(code=plan), **(size or {"amperes": 30}))
    return Offer(
        conditions=conditions,
        area="04",
        start=date(2026, 1, 10),
        name=name,
        site_address="見本県見本市4-5-6",
        payment="銀行振込",
    )


def words(paper):
    return "\n".join(f"{label}|{text}" for part in paper.contents["sections"] for label, text in part["rows"])


def text_of(pdf):
    return re.sub(r"\s", "", "".join(page.extract_text() for page in PdfReader(BytesIO(pdf)).pages))


def test_nothing_is_issued_until_the_texts_are_filled_in():
    assert {"The issuer's name", "Retail registration number", "Limits on use"} <= set(missing_texts())
    fill_texts()
    assert missing_texts() == []
    RetailerTexts.objects.update(penalties=" ")
    with pytest.raises(Refusal), translation.override("en"):
        issue_before_contract(offer=offer(), now=NOW)
    assert missing_texts() == ["Penalties for changing or cancelling"]
    assert not Paper.objects.exists()


def test_the_paper_before_has_every_text_and_keeps_its_words_and_type_sizes():
    fill_texts()
    RetailerTexts.objects.update(**{name: f"<b>{name}</b>" for name in TEXT_FIELDS[1:]})
    paper = issue_before_contract(offer=offer(), now=NOW)
    RetailerTexts.objects.update(term="later")
    pdf = paper_pdf(paper)
    text = text_of(pdf)
    for expected in ("A0000", "858.00円", "20.93円/kWh", "68,900円/kl", "2026年1月10日", "銀行振込", "FIT"):
        assert expected in text
    assert [name for name in TEXT_FIELDS[1:] if f"<b>{name}</b>" not in text] == []
    assert paper_pdf(Paper.objects.get()) == pdf
    assert not Mail.objects.exists()

    sizes = {}

    def note(run, matrix, text_matrix, font, size):
        if run.strip():
            sizes[run.strip()] = round(size * abs(matrix[0] * text_matrix[0]), 1)

    for page in PdfReader(BytesIO(pdf)).pages:
        page.extract_text(visitor_text=note)
    assert min(sizes.values()) == 8
    assert {size for run, size in sizes.items() if "858.00" in run or "penalties" in run} == {12}


def test_with_consent_both_papers_are_mailed_and_recorded(django_capture_on_commit_callbacks):
    fill_texts()
    before, contract = issue_before_contract(offer=offer(), now=NOW), make_contract()
    record_shown(paper=before, now=NOW)
    record_consent(customer=contract.customer, at=NOW)
    with django_capture_on_commit_callbacks(execute=True):
        after = issue_after_contract(
            contract=contract, contracted_on=date(2026, 1, 5), now=NOW, before=before
        )
    [message] = django_mail.outbox
    papers = list(contract.papers.order_by("pk"))
    assert [each.content for each in message.attachments] == [paper_pdf(paper) for paper in papers]
    assert [(paper.shown_at, bool(paper.sent_at)) for paper in papers] == [(NOW, True), (None, True)]
    for expected in ("契約年月日|2026年1月5日", "供給地点特定番号|04-9", "銀行振込", "見本県見本市9-9-9"):
        assert expected in words(after)
    assert "お申し込み方法" in words(before)
    assert "お申し込み方法" not in words(after)


def test_the_procurement_unit_is_that_of_the_first_bill_and_not_of_the_calendar_month():
    fill_texts()
    ProcurementUnit.objects.create(first_bill_month=date(2026, 2, 1), yen_per_kwh="4.44")
    contract = make_contract("milife-hv-business", rates=HV_RATES, start="2026-01-10")
    assert "4.44円/kWh" in words(
        issue_after_contract(contract=contract, contracted_on=contract.start, now=NOW)
    )


def test_the_sources_are_the_plan_its_latest_actual_mix_and_its_latest_certificates():
    fill_texts()
    plan = Plan.objects.get(code="nanaco-eco-b")
    plan.power_mixes.create(fiscal_year=2024, basis="actual", fit=93, market=7)
    for year in (2023, 2024):
        months = {"first_month": date(year, 4, 1), "last_month": date(year + 1, 3, 1)}
        plan.certificates.create(kind="fit", generation="solar", origin=f"見本{year}発電所", **months)
    text = words(issue_before_contract(offer=offer(), now=NOW))
    assert plan.power_mixes.get(basis="planned").note_ja in text and "93%" in text
    assert "見本2024発電所" in text and "見本2023発電所" not in text
