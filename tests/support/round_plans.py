"""Sample plans whose round, invented figures keep the sums of a test short."""

from datetime import date

from django.utils import timezone

from tariffs.models import Plan
from tariffs.terms import Terms

ENERGY = {"bands": [{"tiers": [{"price": "20"}]}]}
# With a rate of 0 the fuel adjustment is nothing, which keeps the sums short.
FUEL = {"alpha": "1", "beta": "0", "gamma": "0", "base": "50000", "rate": "0"}
BLOCK = {"block": {"kwh": 15, "charge": "500"}, "energy": ENERGY, "fuel": FUEL | {"block_rate": "0"}}
MARKET = {"market": {"loss_percent": "0"}}
POWER = {
    "size": {"unit": "kw"},
    "basic": {"per_unit": "1000", "base_power_factor": 85, "power_factor_step": "0.05"},
    "energy": ENERGY,
    "fuel": FUEL,
}
OPTIONS = {
    "debit": {
        "name": {"ja": "口座振替割引", "en": "Debit discount"},
        "monthly": "-55",
        "follows": "direct_debit",
    },
    "paper": {"name": {"ja": "郵送手数料", "en": "Paper fee"}, "monthly": "110", "follows": "paper"},
    "gas": {"name": {"ja": "ガスセット割", "en": "Gas bundle"}, "percent": "-10"},
    "long": {"name": {"ja": "長期割", "en": "Long stay"}, "monthly": "-100"},
}
POINTS = {
    "scheme": {"ja": "見本ポイント", "en": "Sample points"},
    "number_pattern": "[0-9]{10}",
    "base": "total",
    "yen_per_point": 200,
    "points_per_step": 2,
}


def make_plan(code, rules=BLOCK, **more):
    terms = Terms.model_validate({"voltage": "low", "area": "04", **rules, **more})
    plan = Plan.objects.create(code=code, name_ja=f"見本 {code}", name_en=f"Sample {code}")
    plan.versions.create(
        effective_from=date(2025, 1, 1), published_at=timezone.now(), document=terms.model_dump(mode="json")
    )
    return plan
