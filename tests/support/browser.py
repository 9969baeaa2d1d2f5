"""A real Chromium, driven by Playwright, and the parts of the page that tests look at."""

import shutil
from contextlib import contextmanager
from urllib.parse import parse_qsl, urlsplit

from playwright.sync_api import sync_playwright

_FLAGS = ["--disable-gpu", "--disable-quic", "--no-proxy-server"]


@contextmanager
def chromium():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    assert path, "chromium is not on the PATH"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_FLAGS)
        yield browser
        browser.close()


def button(within, name):
    return within.get_by_role("button", name=name, exact=True)


def card(page, title):
    return page.get_by_role("region", name=title)


def figure(page, label):
    """The number in the tile with this label."""
    return page.locator(f".tile:has(dt:text-is('{label}')) .figure")


def place(page):
    """The parameters in the page's address."""
    return dict(parse_qsl(urlsplit(page.evaluate("location.href")).query))


def is_drawn(page, panel):
    """Whether the canvas of the `value` or `entropy` panel holds a line in that panel's colour."""
    return page.locator(f".panel.{panel} canvas").evaluate(
        """async (canvas, panel) => {
            const { themeColours } = await import("./static/chart/paint.js");
            const wanted = themeColours()[panel].match(/\\d+/g).map(Number);
            const { width, height } = canvas;
            const { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
            const isLine = (at) => wanted.every((part, i) => Math.abs(data[at + i] - part) < 9);
            return data.some((alpha, at) => at % 4 === 3 && alpha > 100 && isLine(at - 3));
        }""",
        panel,
    )
