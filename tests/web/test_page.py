"""The page in Chromium, on stored series."""

import re
import time

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.browser import MARKUP, PHONE, button, card, drag, figure, is_drawn, place
from tests.support.steps import points, step
from tests.support.waiting import eventually

pytestmark = pytest.mark.system

WHOLE = "1 Jan 2025, 21:00:00 – 2 Jan 2025, 06:59:00"  # In Tokyo.


@pytest.fixture
def change(server, name):
    """The one change of a stored series called `name`."""
    (found,) = server.post(points(name, step()))["changes"]
    return found


def test_a_series_is_drawn_and_its_change_explained(server, visit, name, change):
    page = visit(server, series=name)
    status = server.get("/v1/entropy", series=name)
    expect(figure(page, "Entropy")).to_have_text(f"{status['entropy']:.3f}")
    expect(page.locator(".bin")).to_have_text([str(count) for count in status["counts"]])
    expect(page.locator(".span")).to_have_text(WHOLE)
    explained = card(page, "What changed")
    expect(explained).to_contain_text(change["summary"].removeprefix(f"{name} "), ignore_case=True)
    expect(explained).to_contain_text("2 Jan 2025, 02:00:00")
    extremum = server.get(f"/v1/changes/{change['id']}")["response"]["extremum"]
    expect(explained).to_contain_text(f"Fell to {extremum:.3f}")
    expect(explained.locator(".importance")).to_contain_text(f"{change['importance']:.1f}")
    assert change["learning"]
    expect(explained).to_contain_text("Still learning")
    assert is_drawn(page, "value") and is_drawn(page, "entropy")
    # The step is halfway along.
    flag, plot = (page.locator(part).first.bounding_box() for part in (".flag", ".u-over"))
    assert flag["x"] + flag["width"] / 2 == pytest.approx(plot["x"] + plot["width"] / 2, abs=3)


def test_warm_up_points_and_changes_arrive_live(server, visit, name):
    page, values = visit(server, series=name, q=name), step()
    expect(page.get_by_text("No such series")).to_be_visible()
    server.post(points(name, values[:30]))
    expect(page.get_by_text("Warming up: 30 of 100 points")).to_be_visible()
    assert not is_drawn(page, "entropy")
    server.post(points(name, values[30:], first=30))
    expect(page.locator(".span")).to_have_text(WHOLE)
    expect(page.locator(".warm-up")).to_be_hidden()
    for part in ("#series .row", f"#feed .row:has-text('{name}')", ".changes .row"):
        expect(page.locator(part)).to_contain_text("Level up")


def test_a_name_with_markup_stays_text(server, visit, name):
    labels = {"a b": '"><script>alert(2)</script>&x=#', "test": name}
    (change,) = server.post(points(MARKUP, step()) | {"labels": labels})["changes"]
    page = visit(server, q=f"{MARKUP} {name}")
    page.locator("#feed .row", has_text=name).click()
    expect(page.locator("h1")).to_have_text(MARKUP)
    expect(page.locator(".chip").first).to_have_text("a b" + labels["a b"])
    expect(page.locator("#series .metric")).to_have_text(MARKUP)
    expect(figure(page, "Points")).to_have_text("600")
    button(page, "Delete series").click()
    expect(page.get_by_role("dialog")).to_contain_text(change["series"])
    assert place(page)["series"] == change["series"]
    assert page.locator("img").count() == page.locator("script").count() == 1  # Ours.


def test_a_link_restores_the_zoom_and_the_change(server, visit, name):
    values = np.r_[step(), step(0)[:300]]
    first = server.post(points(name, values))["changes"][0]
    page = visit(server, series=name, device={"permissions": ["clipboard-read", "clipboard-write"]})
    page.locator(".flag[title^=Rose]").click()
    button(page, "Zoom").click()
    drag(page, page.locator(".panel.entropy .u-over"), 0.25, 0.5)
    # The drag was on the lower panel, and the flags belong to the upper one.
    expect(page.locator(".flag")).to_have_count(1)
    button(page, "Copy link").click()
    expect(page.get_by_text("Link copied")).to_be_visible()
    assert page.evaluate("navigator.clipboard.readText()") == page.url
    assert place(page)["change"] == first["id"] and place(page)["from"].startswith(
        "2025-01-01T15:4"
    )

    other = visit(server, **place(page))
    expect(other.locator(".span")).to_have_text(page.locator(".span").inner_text())
    expect(card(other, "What changed")).to_contain_text("Rose from")
    other.locator(".u-over").first.dblclick()
    expect(other.locator(".flag")).to_have_count(2)


def test_a_link_may_name_only_the_change_or_be_out_of_date(server, visit, name, change):
    expect(visit(server, change=change["id"]).locator("h1")).to_have_text(name)
    page = visit(server, series=name, change="gone", from_="nonsense", to="2025")
    expect(page.get_by_text("That change is no longer kept")).to_be_visible()
    expect(page.locator(".span")).to_have_text(WHOLE)


def test_a_view_of_the_newest_points_follows_them(server, visit, name, change):
    page = visit(server, series=name, from_="2025-01-01T20:59:00Z", to="2025-01-01T21:59:00Z")
    expect(figure(page, "Points")).to_have_text("600")
    server.post(points(name, step()[-10:], first=600))
    expect(page.locator(".span")).to_have_text("2 Jan 2025, 06:09:00 – 2 Jan 2025, 07:09:00")


def test_all_works_by_keyboard(server, visit, name, change):
    server.post(points(f'{name}{{zone="b"}}', [1, 2, 3]))
    page = visit(server)
    expect(page.locator(".verdict")).to_be_visible()
    page.keyboard.type(f"/{name}")
    expect(page.locator("#series .count")).to_have_text("2 found")
    for key in ("ArrowDown", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    expect(figure(page, "Points")).to_have_text("3")
    for key in ("Home", "Enter"):
        page.keyboard.press(key)
    expect(page.locator(".span")).to_have_text(WHOLE)
    page.keyboard.press("Tab")
    expect(button(page, "Copy link")).to_be_focused()  # The whole list is one stop.
    for key in ("Tab",) * 7 + ("+", "ArrowLeft"):
        page.keyboard.press(key)
    expect(page.locator(".span")).to_have_text("1 Jan 2025, 22:30:06 – 2 Jan 2025, 03:29:36")
    page.go_back()
    expect(figure(page, "Points")).to_have_text("3")


def test_a_phone_shows_one_pane_at_a_time(server, visit, name, change):
    page = visit(server, q=name, device=PHONE)
    expect(page.locator("#main")).to_be_hidden()
    page.locator("#series .row").tap()
    expect(page.locator(".flag")).to_be_in_viewport()
    expect(page.locator("#series")).to_be_hidden()
    assert page.evaluate("[document.body.scrollWidth, main.scrollWidth]") == [360, 360]
    button(page, "Changes").tap()
    expect(page.locator("#feed .row", has_text=name)).to_be_visible()


def test_theme_and_zone_are_switched_and_remembered(server, visit, name, change):
    page = visit(server, series=name, device={"color_scheme": "dark"})
    expect(page.locator("body")).to_have_css("background-color", "rgb(13, 15, 20)")
    expect(page.locator(".span")).to_have_text(WHOLE)
    button(page, "Switch theme").click()
    button(page, "Local time").click()
    for _ in range(2):
        expect(page.locator(".span")).to_have_text("1 Jan 2025, 12:00:00 – 1 Jan 2025, 21:59:00")
        expect(page.locator("body")).to_have_css("background-color", "rgb(246, 247, 249)")
        assert is_drawn(page, "value")
        page.reload()


def test_points_without_timestamps_are_spaced_evenly(server, visit, name):
    server.post({"series": name, "values": list(step())})
    page = visit(server, series=name)
    expect(page.locator(".span")).to_have_text("Points 0 – 599")
    button(page, "Zoom to it").click()
    expect(page.locator(".span")).to_contain_text("Points 150 – 4")


def test_a_drag_compares_unless_shift_is_held(server, visit, name, change):
    page = visit(server, series=name)
    page.keyboard.down("Shift")
    drag(page, page.locator(".u-over").first, 0.4, 0.8)
    page.keyboard.up("Shift")
    expect(page.locator(".span")).not_to_have_text(WHOLE)
    drag(page, page.locator(".u-over").first, 0.3, 0.5)
    expect(page.locator("h1")).to_have_text("What moved?")
    assert place(page)["from"].startswith("2025-01-01T17:1")
    page.get_by_label("Selector").fill(name)
    button(page, "Compare").click()
    expect(page.locator(".ranked > li")).to_have_text(re.compile(f"{name}.*Rose from"))
    page.go_back()
    page.get_by_role("link", name="Zoom that chart to the span").click()
    expect(page.locator(".span")).to_contain_text("2 Jan 2025, 02:1")


def test_an_event_of_an_older_store_has_no_importance_to_show(server, visit, name, change):
    def as_released(route):
        reply = route.fetch().json()
        for event in reply["changes"]:
            event.pop("importance", None), event.pop("learning", None)
        route.fulfill(json=reply)

    page = visit(server, view="file")
    page.route(re.compile(r"/v1/changes\?"), as_released)
    page.goto(f"{server.url}/?series={name}")
    expect(page.locator(".flag")).to_have_count(1)
    expect(card(page, "What changed")).to_contain_text("Rose from")
    expect(page.locator("#main :is(.importance, .tag)")).to_have_count(0)
    page.unroute_all(behavior="ignoreErrors")


def test_a_gauge_with_the_name_of_a_counter_is_pointed_out(server, visit, name):
    server.post(points(f"{name}_total", step()))
    page = visit(server, series=f"{name}_total")
    expect(page.get_by_text("so it is watched as a gauge")).to_be_visible()
    expect(page.locator(".legend.value")).to_have_text("Value")


def test_odd_values_are_drawn(server, visit, name):
    odd = {
        "one": [5],
        "zero": [0] * 120,
        "huge": [1e300, -1e300] * 60,
        "fine": [1e15, 1e15 + 0.125],
    }
    server.post([points(f"{name}_{key}", values) for key, values in odd.items()])
    page = visit(server, q=name)
    for key, values in odd.items():
        page.locator("#series .row", has_text=f"{name}_{key}").click()
        expect(page.locator("h1")).to_have_text(f"{name}_{key}")
        expect(figure(page, "Points")).to_have_text(str(len(values)))
        assert is_drawn(page, "value"), key
        expect(page.locator("#main")).not_to_contain_text(re.compile("NaN|undefined|null"))


def test_an_empty_service_shows_how_to_begin(start_server, visit):
    server = start_server()
    page = visit(server)
    expect(page.locator("pre")).to_contain_text(f"curl {server.url}/v1/points")
    server.post({"series": "cpu", "value": 6.1})
    expect(page.locator("h1")).to_have_text("Still learning")
    page.get_by_role("link", name="Browse the series").click()
    expect(figure(page, "Value")).to_have_text("6.1")
    button(page, "Delete series").click()
    button(page, "Delete").click()
    expect(button(page, "Load the demo")).to_be_visible()
    server.get("/v1/entropy", 404, series="cpu")


def test_it_catches_up_after_the_service_was_away(start_server, visit):
    server, values = start_server(), step()
    server.post(points("cpu", values[:200]))
    page = visit(server, view="series")
    expect(figure(page, "Points")).to_have_text("200")
    server.stop()
    expect(page.locator("#connection")).to_have_text("Reconnecting")
    expect(page.get_by_role("alert")).to_contain_text("may be out of date")
    # The change comes while the page cannot know of it.
    page.context.set_offline(True)
    server.start().post(points("cpu", values[200:], first=200))
    page.context.set_offline(False)
    expect(page.locator("#connection")).to_have_text("Live")
    expect(page.locator(".span")).to_have_text(WHOLE)
    expect(page.locator("#feed .row")).to_have_count(1)
    expect(page.locator(".flag")).to_have_count(1)


def test_a_silence_is_shown_and_so_is_an_outage_of_redis(redis_server, start_server, visit):
    server = start_server(redis_url=redis_server.url, defaults={"silence_after": 2})
    page, now = visit(server, series="beat"), time.time()
    server.post({"series": "beat", "values": [1, 2, 1], "timestamps": [now - 1, now - 0.5, now]})
    expect(page.locator("#feed .row")).to_contain_text("Silence")
    expect(card(page, "What changed")).to_contain_text("Has sent nothing for")
    redis_server.kill()
    expect(page.get_by_role("alert")).to_contain_text("Redis")
    expect(figure(page, "Points")).to_have_text("3")


def test_ten_thousand_series_and_a_long_history(start_server, visit):
    server = start_server(rules=[{"match": "long", "history": 100_000}])
    server.post([{"series": "cpu", "labels": {"host": f"h{n}"}, "value": n} for n in range(9999)])
    server.post(points("long", step(length=60_000, at=30_000)))
    page = visit(server, view="series")
    rows = page.locator("#series .row")
    expect(page.locator("#series .count")).to_have_text("10,000")
    expect(rows).to_have_count(100)
    expect(rows.first).to_contain_text("long")
    button(page, "Show more").click()
    expect(rows).to_have_count(200)
    for search, found in (("CPU h9876", 1), ('{host=~"h12."}', 10), ('{host=~"("}', 0)):
        page.get_by_role("searchbox").fill(search)
        expect(rows).to_have_count(found)

    # Zooming in brings back the points that thinning left out.
    page = visit(server, series="long", from_="2025-01-02T00:00:00Z", to="2025-01-02T00:08:00Z")
    plot = page.locator(".u-over").first
    eventually(lambda: is_drawn(page, "value"))
    for minute in range(1, 8):
        plot.hover(position={"x": plot.bounding_box()["width"] * minute / 8, "y": 50})
        expect(page.locator(".readout")).to_contain_text(f"09:0{minute}:00")
