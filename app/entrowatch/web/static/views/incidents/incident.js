// One incident, whole and live.

import { button, card, copy, linkButton, loading, placeholder } from "../../base/controls.js";
import { fill, h, refill, setText } from "../../base/dom.js";
import { count } from "../../base/numbers.js";
import { paced } from "../../base/pace.js";
import { go, href } from "../../base/route.js";
import { request } from "../../client/http.js";
import { askForMarker } from "../notes/marker-dialog.js";
import { askForMute, incidentScopes } from "../notes/mute-dialog.js";
import { IncidentCharts } from "./charts.js";
import { comparePlace } from "./framing.js";
import { Sieve } from "./sieve.js";
import { sharedLabels, standing, summaryParts } from "./words.js";

const FIRST_ROWS = 12;
// An incident may have thousands of series. While their number stays, only the first are asked for.
const LEADING_SERIES = 50;
const PAUSE_MILLISECONDS = 1000;
const LEARNING =
  "These series had little history when this began, so it may be their ordinary behaviour.";
const GONE = "It may be older than what the service keeps, or the address may be incomplete.";

export class IncidentView {
  title = "Incident";
  #path;
  #signal;
  #incident = null;
  #charts;
  #sieve = new Sieve((entries) => this.#charts.filter(entries));
  #standing = h("p.standing");
  #headline = h("h1");
  #details = h("div.details");
  #notices = h("div.stack");
  #total = h("span.count");
  #body = h("div.stack", null, loading());
  #content;
  refresh = paced(() => this.#load().catch((error) => this.#fail(error)), PAUSE_MILLISECONDS);

  constructor(id, signal) {
    [this.#path, this.#signal] = [`v1/incidents/${encodeURIComponent(id)}`, signal];
    this.#charts = new IncidentCharts({ rows: FIRST_ROWS, signal });
    this.#content = [this.#heading(), this.#notices, this.#ranked()];
    const back = linkButton("All incidents", "left", href({}), ".quiet.back");
    this.element = h("article.view.wide", null, back, this.#body);
    this.refresh();
  }

  #heading() {
    const labels = () => Object.entries(this.#incident.labels);
    const actions = [
      button("Mute", "mute", () => askForMute(incidentScopes(this.#incident))),
      button("Add marker", "marker", () => askForMarker(labels())),
      button("Copy link", "link", () => copy(location.href, "Link"), ".shrinks"),
    ];
    const words = h("div.summary", null, this.#standing, this.#headline, this.#details);
    return h("header.heading.stacks", null, words, h("div.actions", null, actions));
  }

  #ranked() {
    const compare = () => this.#charts.lasted && go(comparePlace(this.#charts.lasted));
    const tools = h(
      "div.actions",
      null,
      button("What else moved?", "compare", compare, ".small"),
      button("Zoom out", "minus", () => this.#charts.zoom(2), ".small.bare"),
      button("Zoom in", "plus", () => this.#charts.zoom(0.5), ".small.bare"),
    );
    const title = "Series, the likeliest cause first";
    return card(title, [this.#total, tools], this.#sieve.element, this.#charts.element);
  }

  async #load() {
    if (this.#signal.aborted) return;
    const known = this.#incident;
    let incident = await request(this.#path, { limit: known && LEADING_SERIES });
    if (incident.series_count === known?.series_count) {
      const leading = new Set(incident.series.map((entry) => entry.series));
      const others = known.series.filter((entry) => !leading.has(entry.series));
      incident.series = incident.series.concat(others);
    } else if (known && incident.series.length < incident.series_count) {
      incident = await request(this.#path);
    }
    if (!this.#signal.aborted) this.#render((this.#incident = incident));
  }

  #render(incident) {
    if (!this.#headline.isConnected) fill(this.#body, this.#content);
    const [headline, how] = summaryParts(incident);
    refill(this.#standing, standing(incident));
    setText(this.#headline, headline);
    refill(this.#details, how && h("p", null, how), sharedLabels(incident));
    setText(this.#total, count(incident.series_count));
    const mutes = h("a", { href: href({ view: "mutes" }), "data-route": true }, "See the mutes");
    refill(
      this.#notices,
      incident.muted &&
        h(
          "div.notice",
          null,
          h("p", null, "All its series are muted, so it reaches no sink. ", mutes),
        ),
      incident.learning && h("p.notice", null, LEARNING),
    );
    this.#charts.show(incident, this.#sieve.take(incident.series));
  }

  /** What is on show stays through an outage, which the banner reports. */
  #fail(error) {
    if (error.status === undefined) throw error;
    if (error.status !== 404 && this.#headline.isConnected) return;
    const [title, detail] =
      error.status === 404
        ? ["No such incident", GONE]
        : ["The incident cannot be loaded", error.message];
    refill(this.#body, placeholder("alert", title, h("p", null, detail)));
  }
}
