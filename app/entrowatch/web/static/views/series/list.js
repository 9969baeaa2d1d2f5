// The searchable list of series, latest change first. The service searches and sorts.

import { button } from "../../base/controls.js";
import { fill, h, setText } from "../../base/dom.js";
import { icon } from "../../base/icons.js";
import { count, formatShort } from "../../base/numbers.js";
import { paced } from "../../base/pace.js";
import { amend, href, route } from "../../base/route.js";
import { Rows } from "../../base/rows.js";
import { request } from "../../client/http.js";
import { age, badge } from "../events.js";
import { shortName } from "../names.js";

const PAGE = 100;
const MOST_ROWS = 1000;
const PAUSE_MILLISECONDS = 350;
const SELECTOR = /\{.*\}\s*$/;

export class SeriesList {
  #entries = [];
  #limit = PAGE;
  #rows = new Rows("Series");
  #total = h("span.count");
  #message = h("p.note.aside", { role: "status" });
  #more = button("Show more", null, () => this.#grow(), ".more");
  #onLoad;
  #search = h("input.field", {
    type: "search",
    placeholder: "Search series",
    title: 'Words, or a selector such as {host=~"web.*"}',
    "aria-label": "Search series",
    "aria-keyshortcuts": "/",
    autocapitalize: "off",
    spellcheck: "false",
    oninput: () => this.#searchAnew(),
    onkeydown: (event) => this.#leaveSearch(event),
  });
  refresh = paced(() => this.#load(), PAUSE_MILLISECONDS);

  /** `onLoad` gets {first, searching} after each load, or {error}. */
  constructor(element, onLoad) {
    this.#onLoad = onLoad;
    this.#more.hidden = true;
    this.#search.value = route().q ?? "";
    fill(
      element,
      h("header", null, h("h2", null, "Series"), this.#total),
      h("div.search", null, icon("search"), this.#search, h("kbd", { "aria-hidden": "true" }, "/")),
      h("div.scroller", null, this.#rows.element, this.#message, this.#more),
    );
  }

  focusSearch() {
    this.#search.focus();
    this.#search.select();
  }

  /** Takes up the search in the address, which going back may have changed. */
  follow({ q }) {
    if ((q ?? "") !== this.#search.value.trim()) {
      this.#search.value = q ?? "";
      this.refresh();
    }
    this.render();
  }

  render() {
    const current = route().series;
    const row = (entry) => ({
      key: entry.series,
      href: href({ series: entry.series }),
      current: entry.series === current,
      content: rowContent(entry),
    });
    this.#rows.show(this.#entries.map(row));
  }

  #searchAnew() {
    amend({ q: this.#search.value.trim() });
    this.#limit = PAGE;
    this.#rows.element.parentNode.scrollTop = 0;
    this.refresh();
  }

  #leaveSearch(event) {
    if (event.key !== "ArrowDown" && event.key !== "Enter") return;
    event.preventDefault();
    this.#rows.first?.focus();
    if (event.key === "Enter") this.#rows.first?.click();
  }

  #grow() {
    this.#limit += PAGE;
    this.refresh();
  }

  async #load() {
    const query = this.#search.value.trim();
    let page;
    try {
      page = await find(query, this.#limit);
    } catch (error) {
      return this.#onLoad({ error });
    }
    if (query !== this.#search.value.trim()) return;
    this.#entries = page.series;
    this.render();
    const cut = page.next && this.#limit >= MOST_ROWS;
    const none = query ? (page.complaint ?? "No series matches.") : "No series yet.";
    const narrow = `These are the first ${count(MOST_ROWS)}. Search to find any other.`;
    setText(this.#total, `${count(page.total)}${query ? " found" : ""}`);
    setText(this.#message, cut ? narrow : page.total ? "" : none);
    this.#more.hidden = !page.next || cut;
    this.#onLoad({ first: page.series[0]?.series, searching: Boolean(query) });
  }
}

/** What looks like a selector but is none may still be part of a name. */
async function find(query, limit) {
  const list = (filter) => request("v1/series", { ...filter, order: "changed", limit });
  if (!SELECTOR.test(query)) return list({ search: query });
  try {
    return await list({ match: query });
  } catch (error) {
    if (error.status !== 422) throw error;
    return { ...(await list({ search: query })), complaint: error.message };
  }
}

function rowContent(entry) {
  const [metric, labels] = shortName(entry.series);
  const value = h("span.value", null, formatShort(entry.value, 4));
  return [h("span.line", null, metric, value), labels, standing(entry)];
}

function standing({ status, filled, window, last_change: change }) {
  if (status === "damaged")
    return h("span.line", null, h("span.badge", null, icon("alert"), "Damaged"));
  if (change) return h("span.line", null, badge(change), age(change));
  if (status === "ready") return h("span.line.note", null, "No change");
  const progress = h("progress", { value: filled, max: window, "aria-hidden": "true" });
  return h("span.line.note", null, `Warming up, ${count(filled)} of ${count(window)}`, progress);
}
