"""Quotes whose answers a separate program worked out."""

import json
from collections import Counter
from decimal import Decimal
from pathlib import Path

import pytest

from billing.quotes.lines import answer_request
from tariffs.book import TariffBook
from tariffs.models import Plan

CASES = [
    json.loads(line, parse_float=Decimal)
    for path in sorted((Path(__file__).parents[2] / "cases").glob("*_voltage.jsonl"))
    for line in path.read_text().splitlines()
]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["request"]["id"])
def test_case(db, case):
    answer = answer_request(TariffBook(), case["request"])
    sums = Counter()
    for line in answer["lines"]:
        sums[line["kind"]] += Decimal(line["amount"])
    answer["working"] = {kind: str(amount) for kind, amount in sums.items()}
    assert {key: answer[key] for key in case["expect"]} == case["expect"]


def test_the_cases_cover_every_plan(db):
    assert {case["request"]["plan"] for case in CASES} == set(Plan.objects.values_list("code", flat=True))
