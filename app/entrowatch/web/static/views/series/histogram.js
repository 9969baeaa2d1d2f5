// The bins of the current window, from which the entropy is taken.

import { h } from "../../base/dom.js";
import { formatScale, plural } from "../../base/numbers.js";

const MOST_COUNTED_BINS = 12;

/** From a reply of /v1/entropy. */
export function histogram({ counts, edges, filled }) {
  if (!filled || counts.every((points) => !points)) {
    return h("p.note", null, "There is no value in the window yet.");
  }
  const labels = formatScale(edges, (edges[1] - edges[0]) / 10);
  const tallest = Math.max(...counts);
  const described = counts.map(
    (points, bin) => `${labels[bin]} to ${labels[bin + 1]}: ${plural(points, "point")}`,
  );
  const bars = counts.map((points, bin) => {
    const figure = counts.length <= MOST_COUNTED_BINS && h("span", null, points);
    const bar = h("div.bin", { title: described[bin] }, figure);
    bar.style.height = `${(100 * points) / tallest}%`;
    return bar;
  });
  return [
    h("div.bins", { role: "img", "aria-label": described.join("; ") }, bars),
    h("p.edges", null, h("span", null, labels[0]), h("span", null, labels.at(-1))),
  ];
}
