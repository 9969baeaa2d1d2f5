// One small chart: a series' line over the band in which it was expected, or among its family.

import { fill, h, percent, setText, svg } from "../base/dom.js";
import { formatScale, formatShort } from "../base/numbers.js";
import { familyValues } from "../chart/family.js";
import { bisect } from "../chart/scale.js";

const [WIDTH, HEIGHT] = [1000, 100];
// How many ordinary deviations the band reaches on each side of what was expected.
export const BAND_DEVIATIONS = 3;
// A step this many times the usual one is a gap. Thinning alone makes steps of several times.
const GAP_STEPS = 20;

export class Strip {
  #axis;
  #points = [];
  #family = null;
  #layers = h("div.layers");
  #range = h("div.range", { "aria-hidden": "true" });
  #reading = h("span.reading");
  #plot = h("div.plot", null, this.#layers, this.#reading);
  element = h("div.strip", null, this.#range, this.#plot);

  constructor(axis) {
    this.#axis = axis;
    axis.attach(this.#plot);
  }

  /**
   * Points are {at, value, expected, band}. Without any in view, `excuse` is shown. A `family`
   * takes the place of what was expected. If it `isGone`, the line's end is marked.
   */
  draw({ points, family }, excuse, isGone) {
    const [from, to] = this.#axis.span;
    const inView = (all) => all.filter(({ at }) => at >= from && at <= to);
    [this.#points, this.#family] = [inView(points), family];
    if (!this.#points.length) {
      fill(this.#range);
      return fill(this.#layers, this.#axis.backdrop(), h("p.note", null, excuse));
    }
    const values = this.#points.map((point) => point.value);
    const [least, most] = extremes([...values, ...familyValues(family, [from, to])]);
    const height = heightScale(least, most, family ? [] : this.#points);
    const place = (at, value) => {
      const [x, y] = [this.#axis.share(at) * WIDTH, (1 - height(value)) * HEIGHT];
      return `${x.toFixed(1)} ${y.toFixed(1)}`;
    };
    const runs = unbrokenRuns(this.#points);
    const members = (name) => {
      const own = family[name].map((one) => inView(one.points)).filter((one) => one.length);
      const lines = own.flatMap(unbrokenRuns).map((run) => linePath(run, place));
      return svg("path", { class: name, d: lines.join("") });
    };
    const backing = family
      ? [familyBand(family.band, [from, to], place), members("replaced"), members("peers")]
      : svg("path", { class: "band", d: runs.map((run) => bandPath(run, place)).join("") });
    const drawing = svg(
      "svg",
      { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", "aria-hidden": "true" },
      backing,
      svg("path", { class: "curve", d: runs.map((run) => linePath(run, place)).join("") }),
      isGone && svg("path", { class: "ending", d: linePath([stopOf(this.#points, to)], place) }),
    );
    fill(this.#layers, this.#axis.backdrop(), drawing);
    fill(this.#range, rangeLabels(least, most, height));
  }

  /** Shows the value that is nearest to `at`, or with null none. */
  read(at) {
    if (at === null || !this.#points.length) return setText(this.#reading, "");
    const ats = this.#points.map((point) => point.at);
    const next = Math.min(bisect(ats, at), ats.length - 1);
    const nearest = next > 0 && at - ats[next - 1] < ats[next] - at ? next - 1 : next;
    const { value, expected } = this.#points[nearest];
    const [word, usual] = this.#family
      ? ["family", this.#family.band?.level]
      : ["expected", expected];
    const hoped = usual == null ? "" : `, ${word} ${formatShort(usual, 4)}`;
    setText(this.#reading, formatShort(value, 4) + hoped);
  }
}

const extremes = (values) => [Math.min(...values), Math.max(...values)];

const hasBand = ({ expected, band }) => expected != null && band != null;

const edge = ({ expected, band }, side) => expected + side * BAND_DEVIATIONS * band;

/** From a value to its share of the height. The band gets room, but may not flatten the line. */
function heightScale(least, most, points) {
  // In halves, since the difference of two doubles need not be one.
  const reach = most / 2 - least / 2;
  if (!reach) return (value) => 0.5 + Math.sign(value - least);
  const relative = (value) => (value / 2 - least / 2) / reach;
  const edges = points.filter(hasBand).flatMap((point) => [edge(point, -1), edge(point, 1)]);
  const [lowest, highest] = extremes([0, 1, ...edges.map(relative)]);
  const [low, high] = [Math.max(lowest, -0.25) - 0.06, Math.min(highest, 1.25) + 0.06];
  return (value) => Math.max(-1, Math.min((relative(value) - low) / (high - low), 2));
}

function rangeLabels(least, most, height) {
  const values = least === most ? [least] : [least, most];
  const step = most / 20 - least / 20 || Math.abs(least) / 100 || 1;
  return formatScale(values, step).map((text, place) => {
    const label = h("span", { title: text }, text);
    label.style.bottom = percent(height(values[place]));
    return label;
  });
}

function unbrokenRuns(points) {
  const steps = points.slice(1).map((point, place) => point.at - points[place].at);
  const usual = steps.toSorted((a, b) => a - b)[steps.length >> 1];
  const runs = [[points[0]]];
  steps.forEach((step, place) => {
    if (step > GAP_STEPS * usual) runs.push([]);
    runs.at(-1).push(points[place + 1]);
  });
  return runs;
}

/** It ends in a line of no length, so that a lone point is drawn as a dot. */
function linePath(run, place) {
  return `M${run.map(({ at, value }) => place(at, value)).join("L")}h0`;
}

/** The point before the longest gap, since the series may have come back. */
function stopOf(points, end) {
  const gaps = points.map(({ at }, place) => (points[place + 1]?.at ?? end) - at);
  return points[gaps.indexOf(Math.max(...gaps))];
}

function familyBand(band, [from, to], place) {
  if (!band) return null;
  const corners = [
    place(from, band.low),
    place(to, band.low),
    place(to, band.high),
    place(from, band.high),
  ];
  return svg("path", { class: "family", d: `M${corners.join("L")}Z` });
}

function bandPath(run, place) {
  const known = run.filter(hasBand);
  const side = (sign) => known.map((point) => place(point.at, edge(point, sign)));
  return known.length ? `M${[...side(1), ...side(-1).reverse()].join("L")}Z` : "";
}
