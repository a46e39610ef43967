"""A real browser for tests: `from tests.helpers.browser import chromium, page  # noqa: F401`."""

import shutil

import pytest

_OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]


@pytest.fixture(scope="module")
def chromium():
    """One browser a module: Playwright's event loop would break other modules' `asyncio.run`."""
    program = shutil.which("chromium")
    if program is None:
        pytest.skip("there is no chromium on PATH")
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, args=_OFFLINE)
        yield browser
        browser.close()


@pytest.fixture
def page(chromium):
    """A new page at a laptop's size, with no cookies or storage from other tests."""
    with chromium.new_context(viewport={"width": 1366, "height": 768}) as context:
        yield context.new_page()
