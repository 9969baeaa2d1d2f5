// The row of markers' texts above a chart. Each takes the larger gap beside its line.

import { h, percent, refill } from "../base/dom.js";
import { icon } from "../base/icons.js";
import { formatMoment } from "../base/times.js";

/** `placed` is [marker, its share of the width], from left to right. */
export function showMarkerLabels(element, placed) {
  let edge = 1; // All to the right of this is taken.
  const labels = placed.toReversed().map(([marker, share], place) => {
    const previous = placed.at(-place - 2)?.[1];
    // The marker before may need half of the gap between the two.
    const [left, right] = [previous === undefined ? share : (share - previous) / 2, edge - share];
    const leftward = left > right;
    const title = `${formatMoment(marker.at)} ${marker.text}`;
    const text = h("bdi", null, marker.text);
    const label = h("span.marker-label", { title }, icon("marker"), text);
    label.classList.toggle("leftward", leftward);
    label.style[leftward ? "right" : "left"] = percent(leftward ? 1 - share : share);
    label.style.maxWidth = percent(leftward ? left : right);
    edge = leftward ? share - left : share;
    return label;
  });
  refill(element, labels.reverse());
}
