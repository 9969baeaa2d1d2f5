// Series names, set so that the metric stands out from its labels.

import { h } from "../base/dom.js";

const QUOTED = String.raw`"(?:[^"\\]|\\.)*"`;
const ENTRY = new RegExp(`(?:(${QUOTED}|\\w+)=)?(${QUOTED})`, "g");

/** The metric and the [label, value] pairs of a canonical name. */
function splitName(name) {
  const brace = name.indexOf("{");
  if (brace < 0) return [name, []];
  const entries = [...name.slice(brace).matchAll(ENTRY)].map((found) => found.slice(1));
  const metric = brace ? name.slice(0, brace) : unquote(entries.shift()?.[1] ?? name);
  return [metric, entries.map((entry) => entry.map(unquote))];
}

/** For a row of a list. */
export function shortName(name) {
  const [metric, labels] = splitName(name);
  const text = labels.map((label) => label.join("=")).join("  ");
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

export function labelChips(name) {
  const chip = ([label, value]) =>
    h("li.chip", null, h("span", null, label), h("bdi", null, value));
  return h("ul.chips", { "aria-label": "Labels" }, splitName(name)[1].map(chip));
}

function unquote(text = "") {
  try {
    return text.startsWith('"') ? JSON.parse(text) : text;
  } catch {
    return text; // A name that was typed into the address can hold anything.
  }
}
