"""What every page must pass."""

from axe_playwright_python.sync_playwright import Axe

PHONE = 390
DESKTOP = 1280
WCAG_AA = ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa"]


def axe_findings(page):
    """Breaches of WCAG AA, as (rule, element)."""
    results = Axe().run(page, options={"runOnly": WCAG_AA, "resultTypes": ["violations"]})
    return [(rule["id"], node["html"]) for rule in results.response["violations"] for node in rule["nodes"]]


def sideways_scroll(page):
    """By how many pixels the page is wider than the window."""
    return page.evaluate("document.documentElement.scrollWidth - document.documentElement.clientWidth")


def assert_sound(page):
    assert sideways_scroll(page) == 0, page.url
    assert axe_findings(page) == [], page.url
