"""Files that are dropped on the page."""

import pytest
from playwright.sync_api import expect

from tests.support.browser import button, card, figure, is_drawn
from tests.support.steps import step, table

pytestmark = pytest.mark.system


def drop(page, text, name="metrics.csv"):
    transfer = page.evaluate_handle(
        """([text, name]) => {
            const transfer = new DataTransfer();
            transfer.items.add(new File([text], name));
            return transfer;
        }""",
        [text, name],
    )
    page.dispatch_event("body", "drop", {"dataTransfer": transfer})


def test_a_dropped_file_is_analysed_and_not_stored(server, visit, name):
    page = visit(server)
    drop(page, table(**{f"{name}_flat": step(0), name: step()}), "<b>march.csv")
    expect(page.locator("h1")).to_have_text("<b>march.csv")
    expect(figure(page, "Points")).to_have_text("1,200")
    expect(card(page, "What changed")).to_contain_text("Rose from")
    assert is_drawn(page, "value") and is_drawn(page, "entropy")
    page.locator(".picker select").select_option(f"{name}_flat")
    expect(card(page, "What changed")).to_contain_text("No change detected")
    assert server.get("/v1/series", search=name)["total"] == 0


def test_a_chosen_file_without_times_is_drawn_by_point(server, visit):
    page = visit(server, view="file")
    with page.expect_file_chooser() as chooser:
        button(page, "Choose a file").click()
    content = "\n".join(map(str, step())).encode()
    chooser.value.set_files({"name": "plain.txt", "mimeType": "text/plain", "buffer": content})
    expect(page.locator(".span")).to_have_text("Points 0 – 599")
    expect(card(page, "What changed")).to_contain_text("point 300")


def test_a_counter_is_drawn_as_its_rate(server, visit):
    page = visit(server)
    drop(page, "timestamp,orders_total\n1735732800,0\n1735732860,60\n")
    expect(page.locator(".legend.value")).to_have_text("Rate")


def test_an_ambiguous_date_is_settled_with_one_click(server, visit):
    page = visit(server)
    drop(page, "date,v\n03/04/2025 01:00,1\n03/04/2025 01:01,2\n03/04/2025 01:01,3\n")
    expect(page.get_by_role("alert")).not_to_contain_text("--")
    button(page, "Day first").click()
    expect(page.locator(".span")).to_contain_text("3 Apr 2025, 10:00:00")
    expect(figure(page, "Left out")).to_have_text("1")
    expect(page.locator(".notice.warning")).to_contain_text("already has the value")


def test_a_wrong_option_is_pointed_out_and_can_be_mended(server, visit):
    page = visit(server)
    drop(page, table(a=step()))
    page.get_by_text("Options").click()
    for label, wrong, right in (("Window", "3", "50"), ("Time zone", "Mars", "+09:00")):
        field = page.get_by_label(label)
        field.fill(wrong)
        field.press("Enter")
        expect(field).to_have_attribute("aria-invalid", "true")
        field.fill(right)
    button(page, "Apply").click()
    expect(page.get_by_text("Normalized entropy of the last 50 points")).to_be_visible()
    drop(page, "")
    expect(page.get_by_role("alert")).to_contain_text("not analysed")
    expect(page.locator("canvas")).to_have_count(0)
