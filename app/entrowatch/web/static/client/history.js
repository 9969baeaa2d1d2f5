// The stored points of one series, kept up with it by fetching only what is new.

import { parseTime, toRfc3339 } from "../base/times.js";
import { request } from "./http.js";

const MOST_POINTS = 20_000;

export class History {
  #series;
  #overview = [];
  #detail = [];
  #accepted = 0;
  #thinned = false;

  constructor(series) {
    this.#series = series;
  }

  /** As the chart takes them. They have an `index` unless the service had to thin them. */
  get points() {
    if (!this.#detail.length) return this.#overview;
    const [start, end] = [this.#detail[0].at, this.#detail.at(-1).at];
    const before = this.#overview.filter((point) => point.at < start);
    return before.concat(
      this.#detail,
      this.#overview.filter((point) => point.at > end),
    );
  }

  /** Brings the points up to a reply of /v1/entropy. */
  async catchUp(status) {
    if (!(await this.#extend(status))) {
      const { points, total } = await this.#fetch(null, status.time);
      [this.#overview, this.#detail, this.#thinned] = [points, [], total > MOST_POINTS];
    }
    this.#accepted = status.points;
    if (this.#thinned) return;
    const first = status.points - this.#overview.length;
    this.#overview.forEach((point, place) => (point.index = first + place));
  }

  /** Fetches what thinning left out of a range of times. Resolves to whether it had to. */
  async refine(range) {
    if (!this.#thinned || !range) return false;
    this.#detail = (await this.#fetch(...range.map(toRfc3339))).points;
    return true;
  }

  /** False if all must be fetched: at first, when too many have piled up, or after a delete. */
  async #extend(status) {
    const [last, added] = [this.#overview.at(-1), status.points - this.#accepted];
    if (!last || parseTime(status.time) < last.at) return false;
    if (this.#overview.length + added > 2 * MOST_POINTS) return false;
    if (added === 0 && status.time === last.time) return true;
    const { points } = await this.#fetch(last.time, status.time);
    if (points[0]?.time !== last.time || points.length !== added + 1) return false;
    this.#overview = this.#overview.concat(points.slice(1));
    return true;
  }

  async #fetch(from, to) {
    const parameters = { series: this.#series, from, to, max_points: MOST_POINTS };
    const reply = await request("v1/history", parameters);
    for (const point of reply.points) point.at = parseTime(point.time);
    return reply;
  }
}
