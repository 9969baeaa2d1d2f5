// Short, thinned stretches of stored series, for small charts.

import { parseTime, toRfc3339 } from "../base/times.js";
import { request } from "./http.js";

const MOST_POINTS = 600;
// The expected band costs the service a replay, and a browser has only six connections for it.
const MOST_AT_ONCE = 3;

const waiting = [];
let running = 0;

/** {points, family} of a series within a span. Each point has its `at`. */
export async function fetchExcerpt(series, span, withFamily) {
  if (running < MOST_AT_ONCE) running += 1;
  else await new Promise((resolve) => waiting.push(resolve));
  try {
    const [from, to] = span.map(toRfc3339);
    const parameters = { series, from, to, max_points: MOST_POINTS, expected: !withFamily };
    const points = placedPoints((await request("v1/history", parameters)).points);
    return { points, family: withFamily ? await fetchFamily({ series, from, to }) : null };
  } finally {
    if (waiting.length) waiting.shift()();
    else running -= 1;
  }
}

export const fetchFamily = async (parameters) =>
  placedFamily(await request("v1/family", parameters));

export function placedFamily(family) {
  for (const member of [...family.replaced, ...family.peers]) placedPoints(member.points);
  return family;
}

/** Gives each point the `at` by which charts place it: its time, or else its index. */
export function placedPoints(points) {
  for (const point of points) point.at = point.time ? parseTime(point.time) : point.index;
  return points;
}

/** {first, last, step} of a series' stored points, or null if it has none. */
export async function fetchExtent(series) {
  try {
    const { points, total } = await request("v1/history", { series, max_points: 2 });
    if (points.length < 2) return null;
    const [first, last] = placedPoints(points).map((point) => point.at);
    return { first, last, step: (last - first) / (total - 1) };
  } catch (error) {
    if (error.status === 404 || error.status === 409) return null;
    throw error;
  }
}
