// Incidents as bars along the last hours or days, with the markers.

import { card, Switch } from "../../base/controls.js";
import { h, refill } from "../../base/dom.js";
import { amend, go, href, route } from "../../base/route.js";
import { DAY, formatMoment, HOUR, now, toRfc3339 } from "../../base/times.js";
import { fetchMarkers } from "../../client/notes.js";
import { Axis } from "../../strips/axis.js";
import { comparePlace } from "./framing.js";
import { spanOf, stateOf } from "./words.js";

const LENGTHS = { "1h": HOUR, "6h": 6 * HOUR, "24h": DAY, "7d": 7 * DAY, "30d": 30 * DAY };
const USUAL_LENGTH = "24h";
const RECENT_INCIDENTS = 5;
const MOST_LANES = 5;
// The share of the width that a bar keeps to itself, so that a short one can still be clicked.
const LEAST_SHARE = 0.012;

export class Timeline {
  #incidents = [];
  #unlistedBefore = null;
  #markers = [];
  #axis;
  #lanes = h("div.plot.lanes");
  #lengths;

  constructor(signal) {
    const root = h("div.timed.timeline");
    this.#axis = new Axis(root, { onCompare: (span) => go(comparePlace(span)), signal });
    this.#axis.attach(this.#lanes);
    root.append(this.#axis.ruler, this.#lanes);
    const labels = Object.keys(LENGTHS).map((key) => [key, key.replace(/\d+/, "$& ")]);
    this.#lengths = new Switch("Span", Object.fromEntries(labels), (span) => {
      amend({ span });
      this.#update();
    });
    this.element = card("Timeline", this.#lengths.element, root);
  }

  /** Newest first. If older ones exist than these, `unlistedBefore` is up to when. */
  show(incidents, unlistedBefore) {
    [this.#incidents, this.#unlistedBefore] = [incidents, unlistedBefore];
    this.#update();
  }

  /** The one in the address, or else the shortest that holds what is open and what is recent. */
  get #length() {
    if (Object.hasOwn(LENGTHS, route().span)) return route().span;
    const age = (incident) => now() - spanOf(incident)[0];
    const telling = this.#incidents.filter(
      (incident, place) =>
        incident.status === "open" || (place < RECENT_INCIDENTS && age(incident) < 7 * DAY),
    );
    if (!telling.length) return USUAL_LENGTH;
    const oldest = Math.max(...telling.map(age));
    return Object.keys(LENGTHS).find((key) => LENGTHS[key] > oldest) ?? "30d";
  }

  async #update() {
    this.#draw();
    const from = toRfc3339(this.#axis.span[0]);
    // A failure leaves the old ones, and the banner tells why.
    this.#markers = await fetchMarkers({ from }).catch(() => this.#markers);
    this.#draw();
  }

  #draw() {
    const span = [now() - LENGTHS[this.#length], now()];
    this.#lengths.show(this.#length);
    this.#axis.show({ span, markers: this.#markers });
    const inView = this.#incidents.filter(
      (incident) => (spanOf(incident)[1] ?? Infinity) > span[0],
    );
    const unlisted =
      this.#unlistedBefore > span[0] &&
      this.#axis.stretch(h("p.unlisted.note", null, "Not loaded"), [span[0], this.#unlistedBefore]);
    refill(
      this.#lanes,
      this.#axis.backdrop(),
      unlisted,
      this.#inLanes(inView).map((lane) => h("div.lane", null, lane)),
      !inView.length && h("p.note.calm", null, "No incident in this span"),
    );
  }

  /** Each bar goes into the first lane that is free at its start, or else the last. */
  #inLanes(incidents) {
    const [lanes, ends] = [[], []];
    for (const incident of incidents.toSorted((a, b) => spanOf(a)[0] - spanOf(b)[0])) {
      const [start, end] = spanOf(incident).map((at) => this.#axis.share(at ?? now()));
      const free = ends.findIndex((taken) => taken < start);
      const lane = free < 0 ? Math.min(lanes.length, MOST_LANES - 1) : free;
      (lanes[lane] ??= []).push(this.#bar(incident));
      ends[lane] = Math.max(ends[lane] ?? 0, end, start + LEAST_SHARE);
    }
    return lanes;
  }

  // The lists below are the keyboard's way to the same.
  #bar(incident) {
    const bar = h("a.period", {
      href: href({ incident: incident.id }),
      title: `${formatMoment(spanOf(incident)[0])} ${incident.summary}`,
      "data-state": stateOf(incident),
      "data-route": true,
      draggable: "false",
      tabindex: -1,
    });
    return this.#axis.stretch(bar, spanOf(incident));
  }
}
