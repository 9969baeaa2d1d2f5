"""The page and the API reference on a service that has tokens."""

import pytest
from playwright.sync_api import expect

from tests.support.browser import button, figure
from tests.support.service import Server
from tests.support.steps import points, step

pytestmark = pytest.mark.system

# In plain base64 the first would hold `+`, `/` and `=`, none of which a subprotocol may.
READ, ADMIN = "re~ad?to>ken???~~~0123", "admin-0123456789abcdef"


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    tokens = {"ENTROWATCH_READ_TOKEN": READ, "ENTROWATCH_ADMIN_TOKEN": ADMIN}
    with Server(tmp_path_factory.mktemp("guarded"), env=tokens) as server:
        server.http.headers["Authorization"] = f"Bearer {ADMIN}"
        yield server


def enter(page, token):
    page.get_by_label("Token", exact=True).fill(token)
    page.keyboard.press("Enter")


def test_the_page_asks_for_a_token_and_forgets_it(guarded, visit, name):
    guarded.post(points(name, step()[:200]))
    page, addresses = visit(guarded, series=name), []
    page.on("request", lambda sent: addresses.append(sent.url))
    page.on("websocket", lambda socket: addresses.append(socket.url))
    enter(page, "wrong")
    expect(page.get_by_role("dialog")).to_contain_text("not one of this service's")
    enter(page, READ)
    expect(figure(page, "Points")).to_have_text("200")
    page.reload()
    expect(figure(page, "Points")).to_have_text("200")
    guarded.post(points(name, step()[200:], first=200))
    expect(figure(page, "Points")).to_have_text("600")
    expect(page.locator("#feed .row.fresh", has_text=name)).to_be_visible()
    assert any(address.startswith("ws:") for address in addresses)
    assert not any("~0123" in address or "%7E0123" in address for address in [*addresses, page.url])
    assert page.evaluate("[sessionStorage.length, localStorage.length]") == [1, 0]
    button(page, "Forget token").click()
    expect(page.get_by_role("dialog")).to_be_visible()
    assert page.evaluate("[sessionStorage.length, localStorage.length]") == [0, 0]


def test_deleting_asks_for_a_stronger_token(guarded, visit, name):
    guarded.post(points(name, [1, 2]))
    page = visit(guarded, series=name)
    enter(page, READ)
    for answer in (lambda: button(page, "Cancel").click(), lambda: enter(page, ADMIN)):
        guarded.get("/v1/entropy", series=name)
        button(page, "Delete series").click()
        button(page, "Delete").click()
        expect(page.get_by_text("needs the admin token").last).to_be_visible()
        expect(page.get_by_role("dialog", name="Enter an access token")).to_be_visible()
        answer()
    expect(page.get_by_text("Series deleted")).to_be_visible()
    guarded.get("/v1/entropy", 404, series=name)


def test_a_reader_who_mutes_is_asked_for_more_and_keeps_what_was_typed(guarded, visit):
    page = visit(guarded, view="mutes")
    enter(page, READ)
    button(page, "Add mute").click()
    dialog = page.get_by_role("dialog", name="Mute")
    dialog.get_by_label("Selector").fill("disk")
    button(dialog, "Mute").click()
    button(page.get_by_role("dialog", name="Enter an access token"), "Cancel").click()
    expect(dialog.get_by_role("alert")).to_contain_text("needs the write token")
    assert guarded.get("/v1/mutes")["mutes"] == []
    button(dialog, "Mute").click()
    enter(page, ADMIN)
    expect(page.locator(".notes code")).to_have_text("disk")


def test_the_reference_works_offline_with_a_remembered_token(guarded, visit):
    page = visit(guarded, "/docs")
    page.get_by_label("Remember on this device").check()
    enter(page, READ)
    expect(page.get_by_text("OAS 3.1")).to_be_visible()
    route = page.locator(".opblock-get", has=page.locator("[data-path='/metrics']"))
    route.locator(".opblock-summary-control").click()
    button(route, "Try it out").click()
    button(route, "Execute").click()
    expect(route.locator(".live-responses-table")).to_contain_text("# HELP")
    expect(route).not_to_contain_text(READ)
    another_tab = page.context.new_page()
    another_tab.goto(guarded.url)
    expect(another_tab.locator("#connection")).to_have_text("Live")
