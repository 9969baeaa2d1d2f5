"""Families in Chromium: folded rows, a newcomer among its family, and series that are gone."""

import re
import time

import pytest
from playwright.sync_api import expect

from tests.support.browser import MARKUP, PHONE, button, card, overflows
from tests.support.releases import Release
from tests.support.service import Server
from tests.support.waiting import eventually

pytestmark = pytest.mark.system

DRAWN = re.compile("^M")


def incident_of(server, release):
    server.post(release.points)

    def whole():
        return [i for i in server.get("/v1/incidents")["incidents"] if i["series_count"] == 4]

    return eventually(whole)[0]


@pytest.fixture(scope="module")
def slow(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("slow")) as server:
        server.release = Release(time.time(), version=MARKUP)
        server.incident = incident_of(server, server.release)
        yield server


def expect_family(row):
    for part in (".family", ".replaced", ".peers", ".curve"):
        expect(row.locator(part)).to_have_attribute("d", DRAWN)


def expect_a_stop(row):
    """The line ends well before the chart does."""
    expect(row.locator(".badge")).to_have_text("Gone")
    expect(row.locator(".ending")).to_have_attribute("d", re.compile(r"^M[1-8]\d\d\."))
    expect(row.locator(".family")).to_have_count(0)


def upload(page, release):
    file = {"name": "fleet.csv", "mimeType": "text/csv", "buffer": release.table().encode()}
    page.locator("input[type=file]").set_input_files(file)


@pytest.mark.parametrize("device", [None, PHONE], ids=["wide", "phone"])
def test_a_release_is_one_row_that_unfolds(slow, visit, device):
    page = visit(slow, device=device, incident=slow.incident["id"])
    rows, toggle = page.locator(".ranked > li"), button(page, "4 pods")
    expect(page.locator("h1")).to_have_text(re.compile(r"^pay is .* as slow since .* UTC$"))
    expect(page.locator(".marker-label")).to_have_text(
        f"pay: its 4 pods were replaced with {MARKUP}"
    )
    expect(rows).to_have_count(1)
    expect(rows.locator(".labels")).to_have_text("pod=pay-…")
    expect_family(rows)
    toggle.press("Enter")
    expect(rows).to_have_count(4)
    expect(toggle).to_have_attribute("aria-expanded", "true")
    expect(toggle).to_be_focused()
    assert not overflows(page) and page.locator("img").count() == 1  # The logo.
    toggle.click()
    expect(rows).to_have_count(1)


def test_a_young_series_is_drawn_among_its_family_and_an_old_one_alone(slow, visit):
    page = visit(slow, series=slow.release.new[0])
    expect(page.locator(".chart .key span")).to_have_text(["Family", "Replaced", "Peers"])
    began = page.evaluate("(s) => new Date(s * 1000).toTimeString().slice(0, 8)", slow.release.time)
    expect(page.locator(".chart .span")).not_to_contain_text(began)
    page = visit(slow, series=slow.release.old[0])
    expect(page.locator(".panel.value canvas")).to_be_visible()
    expect(page.locator(".chart .key")).to_be_hidden()


def test_a_comparison_folds_and_draws_the_family(slow, visit):
    page = visit(slow, view="compare", from_=slow.incident["start_time"])
    expect(button(page, "4 pods")).to_be_visible()
    expect_family(card(page, "What moved most").locator(".ranked > li").first)


def test_a_service_that_is_gone_ends_in_sight(start_server, visit):
    server = start_server()
    incident = incident_of(server, Release(time.time(), stops=True))
    page = visit(server, incident=incident["id"])
    expect(page.locator("h1")).to_contain_text("pay has stopped")
    expect_a_stop(page.locator(".ranked > li"))
    page = visit(server, view="compare", from_=incident["start_time"])
    expect_a_stop(page.locator(".ranked > li").first)


def test_a_file_shows_its_release_and_its_stop(slow, visit):
    page = visit(slow, view="file")
    upload(page, Release(1_700_000_000, pods=12))
    expect(button(page, "12 pods")).to_be_visible()
    expect_family(page.locator(".ranked > li"))
    expect(page.locator(".ranking .marker-label")).to_contain_text("replaced with 2.0")
    page = visit(slow, view="file")
    upload(page, Release(1_700_000_000, stops=True))
    expect_a_stop(page.locator(".ranked > li"))


def test_an_incident_of_an_earlier_release_is_shown_unfolded(slow, visit):
    def as_stored_then(route):
        incident = route.fetch().json()
        del incident["cause"]
        for entry in incident["series"]:
            del entry["against"], entry["family"]
        route.fulfill(json=incident)

    page = visit(slow, view="mutes")
    page.route(re.compile(r"/v1/incidents/\w+"), as_stored_then)
    page.goto(f"{slow.url}/?incident={slow.incident['id']}")
    expect(page.locator(".ranked .curve")).to_have_count(4)
