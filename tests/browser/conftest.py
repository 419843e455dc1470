"""The system's Chromium against a live server. Any error in a page's console fails the test."""

import shutil
from contextlib import ExitStack

import pytest
from playwright.sync_api import sync_playwright

from tests.browser.checks import DESKTOP, PHONE

CHROMIUM_NAMES = ("chromium", "chromium-browser", "google-chrome")
CHROMIUM_ARGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser(django_db_setup):
    """Lasts one module, so that Playwright's event loop is gone before other tests run."""
    executable = next(filter(None, map(shutil.which, CHROMIUM_NAMES)), None)
    if executable is None:
        pytest.skip("Browser tests need Chromium on PATH.")
    with pytest.MonkeyPatch.context() as patch, sync_playwright() as playwright:
        # Django takes Playwright's loop for async code, and would refuse queries.
        patch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "true")
        with playwright.chromium.launch(executable_path=executable, args=CHROMIUM_ARGS) as chromium:
            yield chromium


@pytest.fixture
def console_errors():
    """A test that expects an error, such as a 404, checks this list and clears it."""
    errors = []
    yield errors
    assert errors == []


@pytest.fixture
def open_page(browser, live_server, catalogue, settings, console_errors):
    """Makes pages, each with its own cookies, whose `goto` takes a path. Options go to `new_context`."""
    settings.SITE_URL = live_server.url

    def note(message):
        if message.type == "error":
            console_errors.append(f"{message.text} ({message.location['url']})")

    with ExitStack() as contexts:

        def open_one(width=DESKTOP, **options):
            viewport = {"width": width, "height": 844}
            context = browser.new_context(base_url=live_server.url, viewport=viewport, **options)
            page = contexts.enter_context(context).new_page()
            page.on("console", note)
            page.on("pageerror", lambda error: console_errors.append(str(error)))
            return page

        yield open_one


@pytest.fixture(params=[PHONE, DESKTOP], ids=["phone", "desktop"])
def page(request, open_page):
    return open_page(request.param)
