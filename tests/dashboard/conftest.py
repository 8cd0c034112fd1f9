import os
import shutil

import pytest

from rsu_service.mqtt.broker import embedded_broker

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="session")
def broker():
    with embedded_broker() as url:
        yield url


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    names = ("chromium", "chromium-browser", "google-chrome")
    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    if not path:
        pytest.skip("no Chromium is on PATH, or named by CHROMIUM")
    playwright.expect.set_options(timeout=60_000)
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=FLAGS)


@pytest.fixture
def visit(browser):
    """Opens a page, with `.errors` from its console and the `.asked` addresses. None may throw."""
    pages, thrown = [], []

    def open_page(url, width=1280, height=800, **options):
        page = browser.new_page(viewport={"width": width, "height": height}, **options)
        pages.append(page)
        page.errors, page.asked = [], []
        page.set_default_timeout(60_000)
        page.on("console", lambda message: message.type == "error" and page.errors.append(message.text))
        page.on("pageerror", lambda error: thrown.append(error.stack))
        page.on("request", lambda request: page.asked.append(request.url))
        page.goto(str(url))
        return page

    yield open_page
    for page in pages:
        page.close()
    assert not thrown
