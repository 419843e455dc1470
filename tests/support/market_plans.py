"""A sample plan of each kind that the catalogue does not ship, and the monthly figures that they need."""

from datetime import date
from decimal import Decimal

from django.utils import timezone

from billing.rating.bands import days_between
from tariffs.models import Plan, SpotDay
from tariffs.terms import Terms


def named(ja, **rule):
    return {"name": {"ja": ja}, **rule}


def tiers(*rows):
    """The last row is a price, and the others a limit and a price."""
    *limited, last = rows
    return {"bands": [{"tiers": [*({"up_to": kwh, "price": yen} for kwh, yen in limited), {"price": last}]}]}


KANSAI_FUEL = {
    "alpha": "0.0140",
    "beta": "0.3483",
    "gamma": "0.7227",
    "base": 27100,
    "cap": 40700,
    "rate": "0.165",
}
PUBLISHED = {"includes_government_discount": False}
_SIZED = {"voltage": "low", "area": "06", "fuel": KANSAI_FUEL, "size": {"unit": "kva"}}
_PLAIN = _SIZED | {"basic": {"per_unit": "400"}, "energy": tiers((120, "20"), "30")}
_BLOCK = {
    "voltage": "low",
    "area": "06",
    "block": {"kwh": 15, "charge": "522.58"},
    "energy": tiers((120, "20.21"), (300, "25.61"), "28.59"),
    "fuel": KANSAI_FUEL | {"block_rate": "2.475"},
    "options": {
        "direct_debit": named("口座振替割引", monthly=-55, follows="direct_debit"),
        "all_electric": named("電化割引", percent=-8, cap=3300),
        "two_years": named("2年割", per_kwh="-0.20"),
        "paper": named("請求書発行手数料", monthly=220, follows="paper"),
    },
}
_DAYTIME = {"start": "08:00", "end": "22:00"}
DOCUMENTS = {
    "block": _BLOCK,
    "block-published": _BLOCK | {"fuel": PUBLISHED},
    "capacity": _BLOCK | {"adjustments": {"capacity": named("容量拠出金相当額", per="kw", deemed_kw=3)}},
    "spot-linked": _PLAIN
    | {
        "adjustments": {
            "spot": named(
                "電源調達調整額", per="kwh", from_spot={"upper": "11.60", "lower": "7", "loss_percent": "6.9"}
            )
        }
    },
    "market": {"voltage": "low", "area": "06", "market": {"loss_percent": "6.9"}, "energy": tiers("15")},
    "per-day": _PLAIN | {"basic": {"per_unit": "12.40", "per_day": True}},
    "stepped": _PLAIN
    | {
        "basic": {
            "steps": [{"up_to": 6, "charge": 1512}],
            "first_units": 10,
            "first_charge": 2160,
            "per_unit": "280.80",
        }
    },
    "flat": _PLAIN
    | {"energy": {"bands": [{"tiers": [{"up_to": 400, "charge": "13847.63"}, {"price": "39.41"}]}]}},
    "power-factor": _PLAIN
    | {"basic": {"per_unit": "1000", "base_power_factor": 85, "power_factor_step": "0.05"}},
    "seasons": _PLAIN
    | {
        "seasons": {
            "peak": named(
                "夏冬", ranges=[{"first": "07-01", "last": "09-30"}, {"first": "12-01", "last": "02-29"}]
            ),
            "mild": named(
                "春秋", ranges=[{"first": "03-01", "last": "06-30"}, {"first": "10-01", "last": "11-30"}]
            ),
        },
        "holidays": {"weekdays": [5, 6], "national": True},
        "energy": {
            "bands": [
                named(
                    "平日昼間",
                    windows=[_DAYTIME | {"days": "workdays"}],
                    tiers=[{"season_prices": {"peak": "27.63", "mild": "24.74"}}],
                ),
                named(
                    "休日昼間",
                    windows=[_DAYTIME | {"days": "holidays"}],
                    tiers=[{"season_prices": {"peak": "22.01"}, "price": "18.61"}],
                ),
                named("夜間", tiers=[{"price": "14.59"}]),
            ]
        },
    },
    "points": _PLAIN
    | {
        "points": {
            "yen_per_point": 100,
            "points_per_step": 2,
            "base": "total",
            "scheme": {"ja": "見本ポイント"},
            "number_pattern": "[0-9]{12}",
        }
    },
}
TERMS = {code: Terms.model_validate(document) for code, document in DOCUMENTS.items()}


def publish(code, **changes):
    """Store one of the plans, as published since 2020."""
    plan = Plan.objects.create(code=code, name_ja=f"見本 {code}")
    document = Terms.model_validate(DOCUMENTS[code] | changes).model_dump(mode="json")
    plan.versions.create(effective_from=date(2020, 1, 1), published_at=timezone.now(), document=document)
    return plan


def add_spot(start, end, yen=("10.00",), area="06"):
    """Spot prices for these days. `yen` is a pattern that repeats through each day."""
    prices = [int(Decimal(yen[slot % len(yen)]) * 100) for slot in range(48)]
    days = days_between(date.fromisoformat(start), date.fromisoformat(end))
    SpotDay.objects.bulk_create(SpotDay(area=area, day=day, prices=prices) for day in days)
