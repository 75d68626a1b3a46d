from pathlib import Path
from urllib.parse import urlsplit

import pytest

from tests.support.cluster import Cluster

CHROMIUM = Path("/usr/bin/chromium")
PATIENCE_MS = 60_000
# Playwright turns most of Chromium's own traffic off. Whatever is left finds no host.
OFFLINE = [
    "--disable-background-networking",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@pytest.fixture(scope="session")
def playwright():
    module = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    if not CHROMIUM.exists():
        pytest.skip(f"{CHROMIUM} is missing; on Debian, apt-get install chromium")
    module.expect.set_options(timeout=PATIENCE_MS)
    return module


@pytest.fixture(scope="module")
def browser(playwright):
    """Not for the session: while it is open, its event loop shuts out that of async tests."""
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)


@pytest.fixture
def expect(playwright):
    return playwright.expect


@pytest.fixture(scope="session")
def store(playwright, tmp_path_factory):
    """As many nodes as the code has shards, so that repair waits until a node is added."""
    settings = {"code": "azure-lrc:k=4,l=2,g=1", "repair_after": 0}
    with Cluster(tmp_path_factory.mktemp("store"), 7, **settings) as cluster:
        cluster.make_bucket("files")
        yield cluster


@pytest.fixture
def page(browser, store):
    """Fails its test if a script crashes or anything is asked of another host."""
    faults = []

    def refuse(route):
        faults.append(f"asked for {route.request.url}")
        route.abort()

    with browser.new_context(base_url=store.url) as context:
        context.set_default_timeout(PATIENCE_MS)
        context.route(lambda url: urlsplit(url).hostname != "127.0.0.1", refuse)
        context.on("weberror", lambda error: faults.append(str(error.error)))
        yield context.new_page()
    assert faults == []


@pytest.fixture
def dashboard(page, store):
    """Signed in by keyboard. Fails its test if a page breaks its own Content-Security-Policy."""
    messages = []
    page.on("console", lambda message: messages.append(message.text))
    page.goto("/ui/")
    page.get_by_label("Access key").fill(store.keys.access_key)
    page.get_by_label("Secret key").fill(store.keys.secret_key)
    page.keyboard.press("Enter")
    page.wait_for_url("/ui/")
    yield page
    assert [message for message in messages if "Content Security Policy" in message] == []
