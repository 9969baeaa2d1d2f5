"""A real Chromium, driven by Playwright, and the parts of the page that tests look at."""

import shutil
from contextlib import contextmanager
from urllib.parse import parse_qsl, urlsplit

from playwright.sync_api import sync_playwright

MARKUP = "<img src=x onerror=alert(1)>"
PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}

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


def drag(page, element, start, end):
    """With the mouse, between two shares of the element's width."""
    element.scroll_into_view_if_needed()
    box = element.bounding_box()
    page.mouse.move(box["x"] + box["width"] * start, box["y"] + 20)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * end, box["y"] + 20, steps=3)
    page.mouse.up()


def overflows(page):
    """Whether anything makes the page or its main pane scroll sideways."""
    return page.evaluate("[document.body, main].some((part) => part.scrollWidth > innerWidth)")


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
