// Which stretch of time the small charts of an incident or a comparison show.

import { go, href } from "../../base/route.js";
import { now, SECOND, toRfc3339 } from "../../base/times.js";
import { fetchExcerpt } from "../../client/excerpts.js";
import { Ranking } from "./ranking.js";

const USUAL_STEP = 15 * SECOND;
const [POINTS_BEFORE, POINTS_AFTER] = [60, 15];

const inAddress = (span) => ({ from: toRfc3339(span[0]), to: toRfc3339(span[1]) });

export const comparePlace = (span) => ({ view: "compare", ...inAddress(span) });

/** A `Ranking` of series that the service has stored. */
export function storedRanking(options) {
  return new Ranking({
    load: fetchExcerpt,
    hrefOf: (series, span) => href({ series, ...inAddress(span) }),
    onCompare: (span) => go(comparePlace(span)),
    ...options,
  });
}

/**
 * The extent to frame an entry by. Against its family, what there is to see lies before its first
 * point or after its last, up to `until`.
 */
export function extentFor({ against }, extent, until) {
  if (!extent || against !== "family") return extent;
  return { ...extent, first: -Infinity, last: Math.max(extent.last, Math.min(until, now())) };
}

/**
 * A span that shows `start` to `end` with enough before it to tell what was ordinary, and from
 * `cause` on. `extent` is that of the leading series, if known; a null `end` is its last point.
 */
export function spanAround([start, end], extent, { cause = start, zoom = 1 } = {}) {
  const { first = -Infinity, last = now(), step = USUAL_STEP } = extent ?? {};
  const length = Math.max((end ?? last) - start, step);
  const before = Math.max(1.5 * length, POINTS_BEFORE * step, 1.25 * (start - cause));
  const after = length + Math.max(length / 2, POINTS_AFTER * step);
  const [from, to] = [start - before * zoom, start + after * zoom].map(Math.round);
  return [first < start ? Math.max(from, first) : from, last > start ? Math.min(to, last) : to];
}
