from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from tests.support.browser import chromium

_PATIENCE_MILLISECONDS = 60_000
expect.set_options(timeout=_PATIENCE_MILLISECONDS)


# Not for longer than a module: Playwright runs an event loop, beside which async tests cannot.
@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def visit(browser):
    """Opens a page as a new user, with `place` as its query.

    The test fails if a script throws, the content policy is broken, or another host is asked.
    """
    contexts, faults = [], []

    def open_page(server, path="/", device=None, **place):
        options = {"viewport": {"width": 1440, "height": 900}, "timezone_id": "Asia/Tokyo"}
        contexts.append(browser.new_context(**options | (device or {})))
        page = contexts[-1].new_page()
        page.set_default_timeout(_PATIENCE_MILLISECONDS)
        page.on("pageerror", lambda error: faults.append(error.stack or error.message))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda line: "Content Security" in line.text and faults.append(line))
        page.on("request", lambda sent: sent.url.startswith(server.url) or faults.append(sent))
        query = urlencode({key.rstrip("_"): value for key, value in place.items()})
        page.goto(server.url + path + (f"?{query}" if query else ""))
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not faults
