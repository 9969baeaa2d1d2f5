// Series names taken apart, and selectors put together from any text.

const QUOTED = String.raw`"(?:[^"\\]|\\.)*"`;
const ENTRY = new RegExp(`(?:(${QUOTED}|\\w+)=)?(${QUOTED})`, "g");
const PLAIN_LABEL = /^[A-Za-z_]\w*$/;
const PLAIN_METRIC = /^[A-Za-z_:][\w:]*$/;
const TYPED_LABEL = new RegExp(
  `\\s*(${QUOTED}|[^\\s"=,]+)\\s*=\\s*(${QUOTED}|[^\\s"=,]+)\\s*,?`,
  "gy",
);

/** The metric and the [label, value] pairs of a canonical name. */
export function splitName(name) {
  const brace = name.indexOf("{");
  if (brace < 0) return [name, []];
  const entries = [...name.slice(brace).matchAll(ENTRY)].map((found) => found.slice(1));
  const metric = brace ? name.slice(0, brace) : unquote(entries.shift()?.[1] ?? name);
  return [metric, entries.map((entry) => entry.map(unquote))];
}

/** Selects the series that have these [label, value] pairs and, if any are given, metrics. */
export function selector(metrics, labels) {
  // Each of JSON's escapes means the same in a selector.
  const matchers = labels.map(([label, value]) => `${quoteLabel(label)}=${JSON.stringify(value)}`);
  const plain = metrics.length === 1 && PLAIN_METRIC.test(metrics[0]) ? metrics[0] : "";
  if (metrics.length > 1) {
    matchers.unshift(`__name__=~${JSON.stringify(metrics.map(literally).join("|"))}`);
  } else if (metrics.length && !plain) matchers.unshift(`__name__=${JSON.stringify(metrics[0])}`);
  return plain && !matchers.length ? plain : `${plain}{${matchers.join(",")}}`;
}

/** Pairs as a person types them: `service=checkout, note="a, b"`. */
export function formatLabels(labels) {
  const typed = (text) => (/^[\w.:/-]+$/.test(text) ? text : JSON.stringify(text));
  return labels.map((pair) => pair.map(typed).join("=")).join(", ");
}

/** The reverse of `formatLabels`. Throws if the text is anything else. */
export function parseLabels(text) {
  const found = [...text.matchAll(TYPED_LABEL)];
  const rest = text.slice(found.reduce((length, [whole]) => length + whole.length, 0)).trim();
  if (rest) throw new Error(`Write labels as service=checkout, zone=eu-1. “${rest}” is not one.`);
  return found.map((entry) => entry.slice(1).map(unquote));
}

const quoteLabel = (label) => (PLAIN_LABEL.test(label) ? label : JSON.stringify(label));

const literally = (text) => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");

function unquote(text = "") {
  try {
    return text.startsWith('"') ? JSON.parse(text) : text;
  } catch {
    return text; // A name that was typed into the address can hold anything.
  }
}
