// Series names, set so that the metric stands out from its labels.

import { h } from "../base/dom.js";
import { splitName } from "../base/selectors.js";

/** For a row of a list, less the labels that are `shared` by all of it. */
export function shortName(name, shared = {}, labels = splitName(name)[1]) {
  const [metric] = splitName(name);
  const own = labels.filter(([label]) => !Object.hasOwn(shared, label));
  const text = own.map((label) => label.join("=")).join("  ");
  return [
    h("span.metric", { title: name }, metric),
    text && h("span.labels", { title: name }, text),
  ];
}

/** The metric as a heading, which wraps after an underscore rather than within a word. */
export function metricHeading(name) {
  const words = splitName(name)[0].split(/(?<=[_.:/])/);
  return h(
    "h1",
    null,
    words.map((word) => [word, h("wbr")]),
  );
}

/** From [label, value] pairs. */
export function labelChips(labels) {
  const chip = ([label, value]) =>
    h("li.chip", null, h("span", null, label), h("bdi", null, value));
  return labels.length > 0 && h("ul.chips", { "aria-label": "Labels" }, labels.map(chip));
}
