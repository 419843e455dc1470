"""Sample notices and disclosures. Every figure here is invented, and says so."""

from datetime import date, datetime

from billing.notices import units
from billing.notices.announcing import send_notice
from billing.notices.disclosures import announce_disclosure
from billing.notices.models import Notice
from billing.notices.plans import publish_version
from common.months import add_months
from tariffs.models import Levy, Plan

_SAMPLE_NOTE = {"note_ja": "デモ用の見本の数値です。", "note_en": "Sample figures for the demo."}


def add_notices(*, today: date, now: datetime) -> None:
    this_year = add_months(units.next_fiscal_year(today), -12)
    units.announce_levy(levy=Levy.objects.latest("first_bill_month"), today=today)
    units.announce_procurement(first_bill_month=this_year, today=today)
    _add_disclosures(add_months(this_year, -12), today)
    welcome = Notice.objects.create(
        title_ja="【見本】マイページのご案内",
        title_en="Sample: welcome to your portal",
        body_ja="毎月のご請求の内訳と、料金に関するお知らせをご覧いただけます。\n\nデモのお知らせは、料金改定を含めてすべて見本です。",
        body_en="See each bill's breakdown and news of your prices here.\n\n"
        "Every notice in the demo is a sample, the price change included.",
        effective_on=today,
        to_everyone=True,
    )
    send_notice(notice=welcome, today=today)
    _announce_a_rise(today, now)


def _add_disclosures(last_year: date, today: date) -> None:
    mix = Plan.objects.get(code="nanaco-eco-b").power_mixes.create(
        fiscal_year=last_year.year, basis="actual", fit=90, market=7, other=3, certified=100, **_SAMPLE_NOTE
    )
    detail = Plan.objects.get(code="greena-night-a").certificates.create(
        kind="fit",
        generation="solar",
        first_month=last_year,
        last_month=add_months(last_year, 11),
        origin="見本太陽光発電所",
    )
    for disclosure in (mix, detail):
        announce_disclosure(disclosure=disclosure, today=today)


def _announce_a_rise(today: date, now: datetime) -> None:
    plan = Plan.objects.get(code="nanaco-eco-b")
    document = plan.versions.latest("effective_from").document
    for tier, price in zip(document["energy"]["bands"][0]["tiers"], ("21.20", "25.67", "28.62"), strict=True):
        tier["price"] = price
    document["document"] = "見本の料金改定 (sample)"
    version = plan.versions.create(effective_from=add_months(today, 3), document=document)
    publish_version(version=version, today=today, now=now)
