import pytest
from playwright.sync_api import sync_playwright

from tests.browser.driving import PATIENCE, find_chromium, launch, serve


@pytest.fixture(scope="session")
def browser():
    if not find_chromium():
        pytest.skip("no Chromium on the PATH or in DDRJ_CHROMIUM")
    with sync_playwright() as playwright:
        yield launch(playwright)


@pytest.fixture(scope="session")
def server_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("server")


@pytest.fixture(scope="session")
def url(browser, server_folder):
    with serve(server_folder) as (address, _):
        yield address


@pytest.fixture
def page(browser):
    """A new visitor. The test fails if any page breaks or asks another host for anything."""
    context = browser.new_context(viewport={"width": 1366, "height": 768})
    context.set_default_timeout(PATIENCE)
    faults = []
    local = ("http://127.0.0.1:", "data:", "blob:", "file:")
    context.on("request", lambda r: r.url.startswith(local) or faults.append(r.url))
    context.on("weberror", lambda error: faults.append(str(error.error)))
    page = context.new_page()
    yield page
    faults += page.get_by_test_id("stException").all_inner_texts()
    context.close()
    assert faults == []
