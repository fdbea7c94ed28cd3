"""Real headless browsers. A missing one has its tests skipped, unless RBFIS_REQUIRE_BROWSER is set."""

import functools
import os

import pytest
from playwright.sync_api import expect, sync_playwright

from bench import browsers
from rbfis_codec import browser
from tests.browser.pages import PATIENCE_SECONDS, Site

# Otherwise a screenshot waits for `document.fonts.ready`, and in Firefox that waits for the whole page.
os.environ["PW_TEST_SCREENSHOT_NO_FONTS_READY"] = "1"
expect.set_options(timeout=1000 * PATIENCE_SECONDS)


@pytest.fixture(scope="package")
def firefox_downloads(tmp_path_factory):
    return tmp_path_factory.mktemp("downloads")


@pytest.fixture(scope="package")
def launch(firefox_downloads):
    """Gives a browser by its name, and starts each only once."""
    with sync_playwright() as driver:

        @functools.cache
        def launch(name):
            if not browsers.find(name):
                give_up = pytest.fail if os.environ.get("RBFIS_REQUIRE_BROWSER") else pytest.skip
                give_up(f"this test needs {name} on the PATH")
            return browsers.launch(driver, name, firefox_downloads if name == "firefox" else None)

        yield launch


@pytest.fixture
def open_page(launch):
    """Opens a page in the browser of that name. The test fails if one of its scripts throws."""
    pages = []
    errors = []

    def open_page(name):
        page = launch(name).new_page(viewport={"width": 1000, "height": 700})
        page.set_default_timeout(1000 * PATIENCE_SECONDS)
        page.on("pageerror", lambda error: errors.append(error))
        pages.append(page)
        return page

    yield open_page
    for page in pages:
        page.close()
    assert errors == []


@pytest.fixture(params=browsers.COMMANDS)
def engine(request):
    return request.param


@pytest.fixture
def page(open_page, engine):
    return open_page(engine)


@pytest.fixture(scope="package")
def module_text():
    return browser.module_text()


@pytest.fixture
def site(tmp_path, module_text):
    """A web site that starts with the module, as rbfis.js, and an empty index.html."""
    with Site(tmp_path) as site:
        site.add("rbfis.js", module_text)
        site.add("index.html", "<!doctype html>")
        yield site
