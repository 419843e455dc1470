import pytest
from pydantic import ValidationError

from common.errors import Refusal
from tariffs.terms import Terms
from tests.billing.rating.pricing import PLANS

FLAT = [{"price": "20"}]


def band(name, *hours, **window):
    windows = [{"start": start, "end": end, **window} for start, end in hours]
    return {"name": {"ja": name}, "windows": windows, "tiers": FLAT}


def terms_with(**changes):
    return Terms.model_validate(PLANS["nanaco-eco-c"].terms.model_dump(mode="json") | changes)


@pytest.mark.parametrize("plan", PLANS)
def test_terms_are_stored_without_loss(plan):
    terms = PLANS[plan].terms
    assert Terms.model_validate(terms.model_dump(mode="json")) == terms


@pytest.mark.parametrize(
    ("bands", "cause"),
    [
        (
            [{"tiers": [{"up_to": 300, "price": 1}, {"up_to": 120, "price": 2}, *FLAT]}],
            "above the one before",
        ),
        ([{"tiers": [*FLAT, *FLAT]}], "above the one before"),
        ([{"tiers": [{"up_to": 300, "price": 1}]}], "no upper limit"),
        ([band("昼", ("08:00", "22:00")), band("夜", ("21:30", "08:00"))], "overlap at 21:30"),
        ([band("昼", ("08:00", "22:00")), band("夜", ("22:00", "07:00"))], "covers 07:00"),
        ([band("昼", ("08:00", "22:00"), days="workdays"), band("夜", ("22:00", "08:00"))], "covers 08:00"),
        ([band("昼"), band("夜")], "Only one time band"),
        ([band("昼", ("08:00", "22:00")), {"tiers": FLAT}], "needs a name"),
    ],
)
def test_energy_rules_that_make_no_sense_are_refused(bands, cause):
    with pytest.raises(Refusal, match=cause):
        terms_with(energy={"bands": bands})


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"basic": {}}, "either as a table or"),
        ({"energy": None}, "every other plan needs one"),
        ({"holidays": {"dates": ["02-30"]}}, "not a day of the year"),
        ({"size": {"unit": "kva", "basis": "demand"}}, "Only a size in kW"),
        ({"excess": {"multiplier": "1.5"}}, "basic charge per kW"),
    ],
)
def test_rules_must_fit_together(changes, cause):
    with pytest.raises(Refusal, match=cause):
        terms_with(**changes)


def test_an_unknown_rule_is_not_ignored():
    with pytest.raises(ValidationError, match="surcharge"):
        terms_with(surcharge={})
