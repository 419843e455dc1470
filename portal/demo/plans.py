"""Sample plans of kinds that the catalogue does not ship. Their prices are invented."""

from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any

from common.months import add_months, months_through
from portal.demo.spot import add_sample_spot_prices
from tariffs.models import Plan
from tariffs.terms import Terms

AREA = "06"
BLOCK, MARKET = "sample-block", "sample-market"
_BLOCK_TERMS = {
    "block": {"kwh": 15, "charge": "500.00"},
    "energy": {
        "bands": [
            {
                "tiers": [
                    {"up_to": 120, "price": "20.00"},
                    {"up_to": 300, "price": "25.50"},
                    {"price": "28.00"},
                ]
            }
        ]
    },
    "fuel": {
        "alpha": "0.0140",
        "beta": "0.3483",
        "gamma": "0.7227",
        "base": 27100,
        "cap": 40700,
        "rate": "0.165",
        "block_rate": "2.475",
    },
    "options": {
        "direct_debit": {
            "name": {"ja": "口座振替割引", "en": "Direct debit discount"},
            "monthly": -55,
            "follows": "direct_debit",
        },
        "two_years": {"name": {"ja": "2年割", "en": "Two-year discount"}, "per_kwh": "-0.20"},
    },
    "adjustments": {
        "capacity": {
            "name": {"ja": "容量拠出金相当額", "en": "Capacity contribution"},
            "per": "kw",
            "deemed_kw": 3,
        }
    },
}
_MARKET_TERMS = {
    "market": {"loss_percent": "7.8", "cap": 80},
    "energy": {"bands": [{"tiers": [{"price": "14.50"}]}]},
}


def add_plans(*, first_month: date, today: date, now: datetime) -> None:
    """A plan with a minimum block and a market-linked one, with their figures for these months."""
    start = add_months(first_month, -14)
    block = _publish(BLOCK, "見本 従量電灯A", "Sample Metered Lighting A", _BLOCK_TERMS, start, now)
    for month in months_through(first_month, add_months(today, 1)):
        block.adjustment_units.create(code="capacity", bill_month=month, yen=Decimal(60 + month.month))
    _publish(MARKET, "見本 市場連動プラン", "Sample market-linked plan", _MARKET_TERMS, start, now)
    add_sample_spot_prices(AREA, add_months(first_month, -1), today + timedelta(2))


def _publish(code: str, ja: str, en: str, rules: dict[str, Any], start: date, now: datetime) -> Plan:
    terms = Terms.model_validate(
        {"voltage": "low", "area": AREA, "eligibility": {"load": "lighting"}, **rules}
    )
    plan = Plan.objects.create(code=code, name_ja=ja, name_en=en)
    plan.versions.create(effective_from=start, published_at=now, document=terms.model_dump(mode="json"))
    return plan
