"""What the docs point to exists."""

import re
from pathlib import Path

import pytest

from tests.billing.rating.pricing import PLANS
from tests.billing.rating.test_cases import CASES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
TARIFFS = (ROOT / "docs/reference/tariffs.md").read_text()


def test_each_clause_names_tests_that_exist():
    source = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    known = {
        *re.findall(r"^def (test_\w+)", source, re.MULTILINE),
        *(case["request"]["id"] for case in CASES),
    }
    tables = re.findall(r"\| Test \|\n\|[-|]+\n((?:\|.*\n)+)", TARIFFS)
    cells = [row.split("|")[-2] for table in tables for row in table.splitlines()]
    assert len(tables) == 6
    assert [name for cell in cells for name in cell.replace("`", "").split() if name not in known] == []


def test_every_assumed_reading_is_listed():
    readings = {reading.en for plan in PLANS.values() for reading in plan.terms.assumed}
    assert [reading for reading in readings if reading not in TARIFFS] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
