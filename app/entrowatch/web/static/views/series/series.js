// One stored series, live.

import { ask, button, copy, loading, placeholder, toast } from "../../base/controls.js";
import { fill, h } from "../../base/dom.js";
import { paced } from "../../base/pace.js";
import { amend, go, href, route } from "../../base/route.js";
import { splitName } from "../../base/selectors.js";
import { parseTime, toRfc3339 } from "../../base/times.js";
import { fetchFamily } from "../../client/excerpts.js";
import { History } from "../../client/history.js";
import { request } from "../../client/http.js";
import { fetchMarkers } from "../../client/notes.js";
import { subscribe } from "../../client/socket.js";
import { comparePlace } from "../incidents/framing.js";
import { labelChips, metricHeading } from "../names.js";
import { askForMarker } from "../notes/marker-dialog.js";
import { askForMute, seriesScopes } from "../notes/mute-dialog.js";
import { Inspector } from "./inspector.js";
import { Vitals } from "./vitals.js";

const REDRAW_MILLISECONDS = 400;
const ADDRESS_MILLISECONDS = 350;
const MOST_EVENTS = 1000;
// A response can end this many points after its window does.
const RESPONSE_MARGIN = 3;
const TROUBLES = { 404: "No such series", 409: "This series is damaged", 422: "Not a series name" };

export class SeriesView {
  #name;
  #signal;
  #history;
  #inspector;
  #vitals = new Vitals();
  #status = null;
  #settings = null;
  #wantsFamily = false;
  #events = new Map();
  #explained = new Set();
  #stale = true;
  #subscription = null;
  #body = h("div.stack", null, loading());
  #content;
  #delete;
  #sync = paced(() => this.#catchUp().catch((error) => this.#fail(error)), REDRAW_MILLISECONDS);
  // Paced because browsers limit how often an address may change.
  #rangeMoved = paced(() => this.#recordRange(), ADDRESS_MILLISECONDS);

  constructor(name, { signal, onDeleted }) {
    [this.#name, this.#signal, this.#history] = [name, signal, new History(name)];
    this.title = name;
    this.#inspector = new Inspector({
      hrefOf: (change) => href({ ...route(), change }),
      onSelect: (change) => go({ ...route(), change }),
      onRange: this.#rangeMoved,
      onCompare: (span) => go({ ...comparePlace(span), series: this.#name }),
      signal,
    });
    const [{ chart, explanation, list }, vitals] = [this.#inspector, this.#vitals];
    const pair = h("div.pair", null, explanation, vitals.histogram);
    const notices = [vitals.warmUp, vitals.kind];
    this.#content = [vitals.tiles, notices, chart.element, pair, list, vitals.settings];
    this.#delete = button("Delete series", "trash", () => this.#forget(onDeleted), ".bare");
    this.element = h("article.view", null, this.#heading(), this.#body);
    signal.addEventListener("abort", () => this.#subscription?.abort());
  }

  follow({ change, from, to }) {
    const range = from && to ? [parseTime(from), parseTime(to)] : [];
    this.#inspector.chart.setRange(range[0] < range[1] ? range : null);
    this.#inspector.select(change);
    this.#sync();
  }

  onEvent(event) {
    if (event.series !== this.#name) return;
    this.#events.set(event.id, event);
    this.#sync();
  }

  /** After a break, anything may have happened. */
  reload() {
    this.#stale = true;
    this.#sync();
  }

  /** No message tells of a marker. A failure leaves the old ones, and the banner tells why. */
  async refresh() {
    if (!this.#status) return;
    this.#showFamily();
    const markers = await fetchMarkers({ series: this.#name }).catch(() => null);
    if (markers && !this.#signal.aborted) this.#inspector.chart.setMarkers(markers);
  }

  /** While the series is young, or if the range begins before it did. */
  async #showFamily() {
    if (!this.#wantsFamily) return;
    const { chart } = this.#inspector;
    const family = await fetchFamily({ series: this.#name }).catch(() => null);
    if (!family || this.#signal.aborted) return;
    const reachesBack = chart.range?.[0] < parseTime(family.first_time);
    this.#wantsFamily = Boolean(family.family) && (family.young || reachesBack);
    chart.setFamily(this.#wantsFamily ? family : null);
  }

  tick() {
    if (this.#stale || !this.#status) return this.#sync();
    this.#vitals.show(this.#status, this.#settings);
    // No message tells that a series was deleted elsewhere, or has expired.
    request("v1/entropy", { series: this.#name }).catch(() => this.reload());
  }

  #heading() {
    const share = () => {
      this.#writeRange();
      copy(location.href, "Link");
    };
    const labels = splitName(this.#name)[1];
    const actions = [
      button("Copy link", "link", share, ".shrinks"),
      button("Add marker", "marker", () => askForMarker(labels), ".bare"),
      button("Mute", "mute", () => askForMute(seriesScopes(this.#name)), ".bare"),
    ];
    return h(
      "header.heading.stacks",
      null,
      h("div.title", null, metricHeading(this.#name), labelChips(labels)),
      h("div.actions", null, actions, this.#delete),
    );
  }

  async #catchUp() {
    if (this.#signal.aborted) return;
    if (this.#stale) await this.#load();
    const { chart } = this.#inspector;
    const first = !chart.element.isConnected;
    await this.#history.catchUp(this.#status);
    if (first) await this.#history.refine(chart.range);
    if (this.#signal.aborted) return;
    if (first) fill(this.#body, this.#content);
    this.#delete.hidden = false;
    this.#vitals.show(this.#status, this.#settings);
    chart.describe({ counter: this.#settings?.kind === "counter", window: this.#status.window });
    chart.setPoints(this.#history.points);
    this.#inspector.setEvents([...this.#events.values()]);
    await this.#explain();
  }

  async #load() {
    this.#stale = false;
    this.#explained.clear();
    this.#status = await request("v1/entropy", { series: this.#name });
    const series = (this.#name = this.#status.series);
    this.#events = new Map();
    const [past, listed] = await Promise.all([
      request("v1/changes", { series, type: "all", order: "newest", limit: MOST_EVENTS }),
      request("v1/series", { search: series, limit: 200 }),
    ]);
    for (const event of past.changes) this.#events.set(event.id, event);
    const entry = listed.series.find((one) => one.series === series);
    [this.#settings, this.#wantsFamily] = [entry?.settings, Boolean(entry?.family)];
    if (this.#signal.aborted) return;
    this.#listen();
    this.refresh();
  }

  #listen() {
    this.#subscription?.abort();
    this.#subscription = new AbortController();
    const onMessage = (message) => {
      if (message.type !== "entropy") return;
      // Fewer points than before: the series was deleted and begun anew.
      if (message.points < this.#status.points) this.#stale = true;
      this.#status = message;
      this.#sync();
    };
    const { signal } = this.#subscription;
    subscribe("v1/ws/entropy", { series: this.#name }, { onMessage, signal });
  }

  /** Fetches the entropy's response to the selected event, until that can change no more. */
  async #explain() {
    const wanted = route().change;
    const id = wanted ?? this.#inspector.selected?.id;
    if (!id || this.#explained.has(id)) return;
    const { points, window } = this.#status;
    try {
      const detail = await request(`v1/changes/${encodeURIComponent(id)}`);
      if (this.#signal.aborted || detail.series !== this.#name) return;
      if (!this.#events.has(id)) this.onEvent(detail);
      if (detail.points.length) this.#inspector.addResponses([[id, detail.response]]);
      const unfolding = points < detail.change_index + window + RESPONSE_MARGIN;
      if (!unfolding) this.#explained.add(id);
    } catch (error) {
      if (error.status !== 404 || this.#signal.aborted) return;
      this.#events.delete(id);
      if (wanted) toast("That change is no longer kept.");
      amend({ change: null });
    }
  }

  #writeRange() {
    const [from, to] = this.#inspector.chart.range?.map(toRfc3339) ?? [null, null];
    amend({ from, to });
  }

  async #recordRange() {
    if (this.#signal.aborted) return;
    this.#writeRange();
    this.#inspector.render();
    // A failure leaves the thinned points on show, and the banner tells why.
    if (await this.#history.refine(this.#inspector.chart.range).catch(() => false)) this.#sync();
  }

  /** What is on show stays through an outage, which the banner reports. */
  #fail(error) {
    if (error.status === undefined) throw error;
    this.#stale = true;
    const title = TROUBLES[error.status];
    if (!title && this.#inspector.chart.element.isConnected) return;
    this.#delete.hidden = error.status !== 409;
    const missing =
      "It may have been deleted, or have expired. It appears here when a point arrives.";
    const detail = h("p", null, error.status === 404 ? missing : error.message);
    fill(this.#body, placeholder("alert", title ?? "The series cannot be loaded", detail));
  }

  async #forget(onDeleted) {
    const content = [
      h("p", null, h("code", null, this.#name)),
      h("p.note", null, "Its history and changes are lost. A later point begins it anew."),
    ];
    const question = { title: "Delete this series?", accept: "Delete", refuse: "Cancel" };
    if (!(await ask({ ...question, content, look: ".danger" }))) return;
    try {
      await request("v1/series", { series: this.#name }, { method: "DELETE" });
      onDeleted();
    } catch (error) {
      toast(`Not deleted. ${error.message}`);
    }
  }
}
