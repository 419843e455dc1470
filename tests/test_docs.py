"""What the manual points to exists, and its reference leaves out no command or setting."""

import pkgutil
import re
from pathlib import Path
from urllib.parse import unquote

import pytest

from tests.billing.rating.pricing import PLANS
from tests.billing.rating.test_cases import CASES
from tests.released import surface

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("README*.md"), *(ROOT / "docs").rglob("*.md")])
REFERENCE = ROOT / "docs/reference"
TARIFFS = (REFERENCE / "tariffs.md").read_text()
PACKAGES = "benchmarks|billing|common|portal|tariffs|tests"
FOLDERS = rf"{PACKAGES}|\.ci|bin|docs|locale|static|templates"

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def prose_of(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.MULTILINE | re.DOTALL)


def anchors_of(page):
    """The anchors that GitHub gives the page's headings."""
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def targets_of(page):
    """Each local link or picture, as its file and its anchor."""
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)", prose_of(page)):
        path, _, anchor = unquote(link).partition("#")
        yield (page.parent / path).resolve() if path else page, anchor


def can_be_imported(name):
    # A module is only looked for, since importing a benchmark sets up a site.
    if (ROOT / f"{name.replace('.', '/')}.py").exists():
        return True
    try:
        pkgutil.resolve_name(name)
    except (ImportError, AttributeError):
        return False
    return True


@each_page
def test_links_lead_somewhere(page):
    broken = [
        f"{path}#{anchor}"
        for path, anchor in targets_of(page)
        if not path.exists() or (anchor and anchor not in anchors_of(path))
    ]
    assert broken == []


def test_every_page_is_linked_from_another():
    linked = {path for page in PAGES for path, _ in targets_of(page) if path != page}
    assert set(PAGES) - linked - {ROOT / "README.md"} == set()


@each_page
def test_the_python_paths_named_exist(page):
    names = set(re.findall(rf"(?<![\w./@-])(?:{PACKAGES})(?:\.\w+)+", page.read_text(), re.ASCII))
    # A host name, permissions and task names only look like modules.
    others = {
        "billing.example.com",
        *surface.permissions(),
        *(task.split("(")[0] for task in surface.tasks()),
    }
    assert [name for name in names - others if not name.endswith(".md") and not can_be_imported(name)] == []


def test_the_permissions_that_the_reference_names_exist():
    text = "".join(page.read_text() for page in REFERENCE.glob("*.md"))
    codes = set(re.findall(r"[`.]((?:add|change|delete|view|download)_[a-z]+)`", text))
    assert codes
    assert codes - {name.partition(".")[2] for name in surface.permissions()} == set()


@each_page
def test_the_files_named_exist(page):
    paths = re.findall(rf"[` ]((?:{FOLDERS})/[\w./-]*)", page.read_text(), re.ASCII)
    assert [path for path in paths if not (ROOT / path.rstrip(".")).exists()] == []


@each_page
def test_a_name_that_is_said_to_be_in_a_file_is_there(page):
    claims = re.findall(rf"`(\w+)`\s+in\s+`((?:{FOLDERS})/[\w./-]+\.py)`", page.read_text())
    assert [name for name, path in claims if not re.search(rf"\b{name}\b", (ROOT / path).read_text())] == []


def test_every_command_and_setting_is_listed():
    commands = {flag.split()[0] for flag in surface.command_flags()} - {"makemessages"}
    for names, page in ((commands, "commands.md"), (surface.setting_names(), "settings.md")):
        assert set(names) - set(re.findall(r"`(\w+)", (REFERENCE / page).read_text())) == set()


def test_each_clause_names_tests_that_exist():
    source = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    known = {
        *re.findall(r"^def (test_\w+)", source, re.MULTILINE),
        *(case["request"]["id"] for case in CASES),
    }
    tables = re.findall(
        r"\| Test \|\n\|[-|]+\n((?:\|.*\n)+)", TARIFFS + (REFERENCE / "market-rules.md").read_text()
    )
    cells = [row.split("|")[-2] for table in tables for row in table.splitlines()]
    assert len(tables) == 7
    assert [name for cell in cells for name in cell.replace("`", "").split() if name not in known] == []


def test_every_assumed_reading_is_listed():
    readings = {reading.en for plan in PLANS.values() for reading in plan.terms.assumed}
    assert [reading for reading in readings if reading not in TARIFFS] == []
