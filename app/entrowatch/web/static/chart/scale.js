// Where points lie along the shared axis: by their time, or evenly by their number.
//
// A point's `at` is its time in microseconds, or its index if it has no time. Ranges and marks are
// given in `at`; uPlot gets `x`, which is milliseconds or the index.

const LEAST_TIME_STEP = 1000;
const LEAST_POINTS_IN_VIEW = 8;

export class Scale {
  /**
   * `choice` is "time" or "points", or null for whichever suits the points. An axis of time
   * reaches back to `earliest`, if that is before them.
   */
  constructor(points, choice, earliest = Infinity) {
    this.ats = points.map((point) => point.at);
    this.timed = points[0]?.time != null;
    const numbered = points.length > 0 && points.every((point) => point.index != null);
    const step = medianStep(this.ats);
    this.hasChoice = this.timed && numbered;
    // Points that came together without timestamps would all lie on one vertical line.
    const preferred = choice ?? (step < LEAST_TIME_STEP ? "points" : "time");
    this.byTime = this.hasChoice ? preferred === "time" : this.timed;
    this.xs = points.map((point) => (this.byTime ? point.at / 1000 : point.index));
    this.earliest = this.byTime ? earliest : Infinity;
    // Thinned points can be refined, so their step says nothing of how far a zoom may go.
    const leastTime = numbered ? Math.max((LEAST_POINTS_IN_VIEW * step) / 1000, 10) : 10;
    this.leastSpan = this.byTime ? leastTime : LEAST_POINTS_IN_VIEW;
  }

  get extent() {
    const [first, last] = [Math.min(this.xs[0] ?? 0, this.earliest / 1000), this.xs.at(-1) ?? 0];
    const lacking = Math.max(this.leastSpan - (last - first), 0);
    return [first, last + lacking];
  }

  toX(at) {
    return this.byTime ? at / 1000 : interpolate(this.ats, this.xs, at);
  }

  toAt(x) {
    return this.byTime ? x * 1000 : interpolate(this.xs, this.ats, x);
  }

  holds(at) {
    return at >= Math.min(this.ats[0], this.earliest) && at <= this.ats.at(-1);
  }

  /** The nearest view to this one that lies within the points; null if that is all of them. */
  fit([start, end]) {
    const [first, last] = this.extent;
    const span = Math.max(end - start, this.leastSpan);
    if (!(span < last - first)) return null;
    const fitted = Math.min(Math.max((start + end - span) / 2, first), last - span);
    return [fitted, fitted + span];
  }
}

/** The place of the first of these sorted numbers that is not below the value. */
export function bisect(sorted, value) {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

function interpolate(from, to, value) {
  const next = bisect(from, value);
  if (next === 0 || next === from.length) return to[Math.min(next, to.length - 1)];
  const share = (value - from[next - 1]) / (from[next] - from[next - 1]);
  return to[next - 1] + share * (to[next] - to[next - 1]);
}

function medianStep(ats) {
  if (ats.length < 2) return 1e6;
  const steps = Float64Array.from(ats.slice(1), (at, place) => at - ats[place]).sort();
  return steps[steps.length >> 1];
}
