// The small charts of one stored incident, kept up with it.

import { paced } from "../../base/pace.js";
import { toRfc3339 } from "../../base/times.js";
import { fetchExtent } from "../../client/excerpts.js";
import { fetchMarkers, placedMarker } from "../../client/notes.js";
import { atOf } from "../events.js";
import { extentFor, spanAround, storedRanking } from "./framing.js";
import { spanOf } from "./words.js";

const PAUSE_MILLISECONDS = 200;
const [LEAST_ZOOM, MOST_ZOOM] = [1 / 1024, 1024];

export class IncidentCharts {
  #ranking;
  #signal;
  #incident;
  #entries;
  #zoom = 1;
  #frame = null;
  #reframe = paced(() => this.#fetchFrame(), PAUSE_MILLISECONDS);

  /** The options are those of `Ranking`. */
  constructor(options) {
    [this.#ranking, this.#signal] = [storedRanking(options), options.signal];
    this.element = this.#ranking.element;
  }

  /** The stretch of the incident that there are points for. Null until the charts are shown. */
  get lasted() {
    const [start, end] = spanOf(this.#incident);
    return this.#frame && [start, end ?? this.#frame.last];
  }

  show(incident, entries) {
    this.#incident = incident;
    this.filter(entries);
    this.#reframe();
  }

  filter(entries) {
    this.#entries = entries;
    const { labels, series, series_count: total } = this.#incident;
    if (this.#frame) this.#ranking.show(entries, this.#frame, labels, series.length < total);
  }

  /** Around the incident's start. A factor above 1 shows more. */
  zoom(factor) {
    this.#zoom = Math.max(LEAST_ZOOM, Math.min(this.#zoom * factor, MOST_ZOOM));
    this.#reframe();
  }

  /** Through an outage, which the banner reports, what is on show stays. */
  async #fetchFrame() {
    if (this.#signal.aborted) return;
    const [leader] = this.#incident.series;
    const { series } = leader;
    const [stress, named] = [spanOf(this.#incident), this.#incident.markers.map(placedMarker)];
    const own = await fetchExtent(series).catch(() => undefined);
    if (own === undefined && this.#frame) return;
    const extent = extentFor(leader, own, atOf(this.#incident, "updated"));
    const span = spanAround(stress, extent, { cause: named[0]?.at, zoom: this.#zoom });
    const [from, to] = span.map(toRfc3339);
    const others = await fetchMarkers({ from, to, series }).catch(() => []);
    const byId = new Map([...named, ...others].map((marker) => [marker.id, marker]));
    const markers = [...byId.values()].sort((a, b) => a.at - b.at);
    this.#frame = { span, stress, markers, last: Math.max(extent?.last ?? span[1], stress[0]) };
    if (!this.#signal.aborted) this.filter(this.#entries);
  }
}
