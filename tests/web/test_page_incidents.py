"""Incidents, comparisons, mutes and markers in Chromium, from the real detector and grouper."""

import re
import time
from datetime import datetime

import numpy as np
import pytest
from playwright.sync_api import expect

from entrowatch.incidents.watermark import SETTLE_SECONDS
from entrowatch.store import keys
from tests.support.browser import MARKUP, PHONE, button, card, drag, overflows, place
from tests.support.query_api import QueryApi, matrix, problem
from tests.support.service import Server
from tests.support.waiting import eventually

pytestmark = pytest.mark.system

INTERVAL, CALM, FAULTY = 15, 400, 8


class Fleet:
    """Series that are calm, and then jump. Their last faulty point is a few minutes old."""

    def __init__(self, server, names):
        self._server, self._names, self._sent = server, names, 0
        self._start = int(time.time()) - INTERVAL * (CALM + FAULTY + 40)
        self._rng = np.random.default_rng(0)
        self.onset = self._start + INTERVAL * CALM

    def send(self, count, level):
        times = [self._start + INTERVAL * (self._sent + index) for index in range(count)]
        values = (
            self._rng.uniform(level - 1, level + 1, (len(self._names), count)).round(2).tolist()
        )
        pairs = zip(self._names, values, strict=True)
        self._server.post([name | {"values": row, "timestamps": times} for name, row in pairs])
        self._sent += count

    def fail(self):
        """From the start until there is an incident, which is returned."""
        self.send(CALM, 50)
        self.send(FAULTY, 500)
        return eventually(lambda: self._server.get("/v1/incidents")["incidents"])[0]


def hosts(count, metric="load", **labels):
    return [{"series": metric, "labels": {"host": f"h{n}", **labels}} for n in range(count)]


def grown_to(server, size):
    """An incident opens with its first series, and the others join it."""

    def find():
        return [i for i in server.get("/v1/incidents")["incidents"] if i["series_count"] == size]

    return eventually(find)[0]


def seconds(text):
    return datetime.fromisoformat(text).timestamp()


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    """A service with the demo's incident, which tests leave as they found it."""
    with Server(tmp_path_factory.mktemp("shop")) as server:
        server.http.post("/v1/demo").raise_for_status()
        server.incident = grown_to(server, 9)
        yield server


def test_the_demo_button_leads_to_its_incident(start_server, visit):
    page = visit(start_server())
    button(page, "Load the demo").click()
    expect(page.locator("h1")).to_have_text("1 incident is open")
    expect(page).to_have_title("(1) Incidents · Entrowatch")
    expect(page.locator(".brief h2")).to_contain_text("3 pods were replaced with 2.4.1")
    expect(page.locator(".brief .metric").first).to_have_text("demo_db_connections")
    expect(page.locator(".brief .curve")).to_have_count(3)
    expect(card(page, "Timeline")).to_contain_text("deploy checkout 2.4.1")
    page.locator(".period").click()
    expect(page.locator("h1")).to_contain_text("checkout has changed since")
    button(page, "Stop demo").click()


def test_an_incident_is_drawn_in_its_order_on_one_axis(shop, visit):
    page, path = visit(shop, incident=shop.incident["id"]), f"/v1/incidents/{shop.incident['id']}"
    rows, ranked = page.locator(".ranked > li"), shop.incident["series"]
    expect(rows).to_have_count(3)
    for _ in range(3):
        page.locator(".fold:visible[aria-expanded=false]").first.click()
    expect(rows).to_have_count(len(ranked))
    # The ranking can still move while the service works through the demo's last points.
    eventually(
        lambda: (
            rows.evaluate_all("(all) => all.map((row) => row.dataset.series)")
            == [entry["series"] for entry in shop.get(path)["series"]]
        )
    )
    expect(rows.first.locator(".family")).to_have_attribute("d", re.compile("^M.*Z$"))
    # An element that is being drawn again has no box for a moment.
    parts = (rows.first.locator(part).first for part in (".plot", ".marker-line"))
    plot, line = (eventually(part.bounding_box) for part in parts)
    rows.first.get_by_role("link").click()
    expect(page.locator("#main .marker-label")).to_have_text("deploy checkout 2.4.1")
    start, end = (seconds(place(page)[edge]) for edge in ("from", "to"))
    share = (seconds(shop.incident["markers"][0]["time"]) - start) / (end - start)
    assert line["x"] == pytest.approx(plot["x"] + share * plot["width"], abs=2)


def test_the_pointer_reads_all_charts_and_a_drag_compares(shop, visit):
    page = visit(shop, incident=shop.incident["id"])
    expect(page.locator(".curve").nth(2)).to_be_attached()
    plot = page.locator(".plot").first
    plot.hover()
    expect(page.locator(".reading").nth(1)).to_have_text(re.compile(r"^[\d.]+, family 1\d\d"))
    expect(page.locator(".reading").nth(2)).to_have_text(re.compile(r"^[\d.]+, expected 1\d\d"))
    drag(page, plot, 0.92, 0.99)
    expect(card(page, "What moved most").locator(".metric").first).to_have_text(
        "demo_db_connections"
    )
    span = place(page)
    assert seconds(shop.incident["start_time"]) < seconds(span["from"]) < seconds(span["to"])
    drag(page, page.locator(".plot").first, 0.1, 0.2)
    assert place(page)["to"] < span["from"]


def test_a_comparison_says_what_is_wrong_with_it(shop, visit):
    page = visit(shop, view="compare", from_="nonsense")
    expect(page.get_by_text("holds no span that can be read")).to_be_visible()
    for match, told in (("{a=", "is not a selector"), ("none", "Nothing moved")):
        page.get_by_label("Selector").fill(match)
        button(page, "Compare").click()
        expect(page.locator("#main")).to_contain_text(told)
    expect(visit(shop, incident="../x?").get_by_text("No such incident")).to_be_visible()


def test_an_incident_is_muted_and_unmuted_by_keyboard(shop, visit):
    page = visit(shop)
    expect(page.locator(".brief")).to_be_visible()

    def press_on(element):
        for _ in range(40):
            if element.evaluate("(one) => one === document.activeElement"):
                return page.keyboard.press("Enter")
            page.keyboard.press("Tab")
        raise AssertionError(f"Tab does not reach {element}")

    press_on(button(page, "Mute"))
    expect(page.get_by_role("dialog")).to_contain_text("Matches 52 of 52 series")
    page.keyboard.press("Enter")
    expect(page.locator("h1")).to_have_text("1 incident is open, and muted")
    expect(page).to_have_title("Incidents · Entrowatch")
    press_on(page.get_by_role("link", name="1 mute in force"))
    expect(page.locator(".notes code")).to_have_text('{shop="demo"}')
    press_on(button(page, "End"))
    press_on(button(page, "End it"))
    expect(page.get_by_text("Nothing is muted")).to_be_visible()
    assert shop.get("/v1/mutes")["mutes"] == []


def test_every_view_fits_a_phone(shop, visit):
    page = visit(shop, device=PHONE)
    steps = {"See all": ".ranked .curve", "Compare": ".query", "Mutes": ".notes strong"}
    expect(page.locator(".brief .curve").first).to_be_attached()
    for link, part in steps.items():
        assert not overflows(page)
        page.get_by_role("link", name=link).tap()
        expect(page.locator(part).first).to_be_attached()
    assert not overflows(page)


def test_an_incident_opens_live_and_its_close_is_learnt_after_a_break(start_server, visit):
    server = start_server()
    fleet = Fleet(server, hosts(5))
    fleet.send(CALM, 50)
    page = visit(server)
    expect(page.locator("h1")).to_have_text("Quiet so far, and still learning")
    fleet.send(FAULTY, 500)
    # Only a message of the websocket fills this.
    expect(page.locator("#news")).to_contain_text("New incident: 5 series changed")
    expect(page.locator("h1")).to_have_text("1 incident is open")
    server.stop()
    expect(page.get_by_role("alert")).to_contain_text("may be out of date")
    expect(page.locator(".brief")).to_be_visible()
    page.context.set_offline(True)
    server.start()
    fleet.send(35, 50)
    eventually(lambda: server.get("/v1/incidents", status_="closed")["incidents"])
    page.context.set_offline(False)
    expect(page.locator("h1")).to_have_text("Quiet so far, and still learning")
    expect(card(page, "Closed")).to_contain_text("5 series changed")
    expect(page.locator("#connection")).to_have_text("Live")


def test_all_quiet_is_said_only_while_points_arrive(redis_server, start_server, visit):
    server = start_server(redis_url=redis_server.url)
    times = [int(time.time()) - 3600 * hours for hours in range(100, 0, -1)]
    server.post({"series": "cpu", "values": [5] * 100, "timestamps": times})
    page = visit(server)
    expect(page.locator("h1")).to_have_text("All quiet")
    redis_server.client.hincrby(keys.INCIDENTS.state, "arrived", -600)
    expect(page.locator("h1")).to_have_text("No points are arriving")
    expect(page.locator(".verdict")).to_contain_text("The last point came 10 min ago")
    expect(page.get_by_role("link", name="Sources")).to_be_hidden()


def test_a_failing_query_shows_everywhere_in_its_servers_words(start_server, visit):
    with QueryApi(lambda _: problem(422, MARKUP)) as api:
        source = {"type": "prometheus", "url": api.url, "queries": [{"name": "p99", "query": "up"}]}
        page = visit(start_server(sources=[source]), device=PHONE, view="mutes")
        expect(page.locator("#failing")).to_contain_text("The query p99 is failing: ")
        expect(page.locator("#failing")).to_contain_text(MARKUP)
        assert not overflows(page)
        page.get_by_role("link", name="See the sources").tap()
        expect(card(page, "p99")).to_contain_text(MARKUP)
        api.answer = lambda _: matrix([])
        expect(page.locator("#failing")).to_be_hidden()


def test_users_text_stays_text_and_a_mute_selects_just_what_it_should(start_server, visit):
    server = start_server()
    odd = {"a b.c": f'{MARKUP}"}},x=~".*\\\n\u2028é😀', "on": "a|b"}
    metrics = [MARKUP, "a.b(|"]
    names = [name for metric in metrics for name in hosts(2, metric, **odd)]
    server.post(hosts(1, "aXb(|", **odd)[0] | {"value": 1})  # What an unescaped dot would match.
    fleet = Fleet(server, names)
    server.http.post("/v1/markers", json={"text": MARKUP, "time": fleet.onset - 30})
    page = visit(server, incident=fleet.fail()["id"])
    expect(page.locator("h1")).to_contain_text(f"after {MARKUP}")
    expect(page.locator(".marker-label")).to_have_text(MARKUP)

    button(page, "Add marker").click()
    page.get_by_label("What happened").fill(f"<b>{MARKUP}")
    button(page, "Add").click()
    expect(page.get_by_text("Marker added")).to_be_visible()
    assert server.get("/v1/markers")["markers"][-1]["labels"] == odd

    button(page, "Mute").click()
    dialog = page.get_by_role("dialog")
    for scope, reach in (("Only its first", 1), ("Its metrics", 4), ("All series with", 5)):
        dialog.get_by_label(scope).check()
        expect(dialog).to_contain_text(f"Matches {reach} of 5 series")
    dialog.get_by_label("Comment").fill(MARKUP)
    button(dialog, "Mute").click()
    expect(page.locator(".standing")).to_contain_text("Muted")
    assert page.locator("img").count() == 1  # The logo.
    page.get_by_role("link", name="See the mutes").click()
    expect(page.locator(".notes > li > div > bdi")).to_have_text(MARKUP)
    button(page, "Delete").first.click()
    button(page.get_by_role("dialog"), "Delete").click()
    expect(page.locator(".notes strong")).to_have_text([MARKUP])
    assert page.locator("img").count() == 1


def test_an_incident_of_many_series_fetches_only_the_charts_in_sight(start_server, visit):
    server = start_server()
    Fleet(server, [*hosts(200), *hosts(100, "errors")]).fail()
    incident = grown_to(server, 300)
    # Alike series swap places until the last of their points has been judged.
    time.sleep(2 * SETTLE_SECONDS)
    ranked = server.get(f"/v1/incidents/{incident['id']}")["series"]
    loads = [entry["series"] for entry in ranked if entry["series"].startswith("load")]
    server.http.delete("/v1/series", params={"series": loads[1]})
    page, fetched = visit(server, incident=incident["id"]), []
    page.on("request", lambda sent: "expected=true" in sent.url and fetched.append(sent.url))
    rows = page.locator(".ranked > li")
    expect(rows).to_have_count(2)
    button(page, "200 hosts").click()
    expect(page.get_by_text("no longer stored")).to_be_visible()
    button(page, "Show 20 more of 169").click()
    expect(rows).to_have_count(52)
    page.get_by_role("button", name="errors").click()
    expect(page.get_by_text("100 found")).to_be_visible()
    page.get_by_label("Filter the series").fill("H77")
    expect(rows).to_have_count(1)
    expect(rows.locator(".curve")).to_be_attached()
    assert len(set(fetched)) < 60
