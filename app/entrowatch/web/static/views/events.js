// Events in the terms of the page. A silence has no kind, score, indexes, before or after.

import { h } from "../base/dom.js";
import { icon } from "../base/icons.js";
import { count } from "../base/numbers.js";
import { formatAge, formatTime, parseTime } from "../base/times.js";

export const EVENT_TYPES = ["change", "spike", "silence"];

const KIND_NAMES = {
  level_up: "Level up",
  level_down: "Level down",
  spread_up: "Noisier",
  spread_down: "Steadier",
  shape: "New shape",
  trend: "New trend",
  flatline: "Flatline",
  spike: "Spike",
  silence: "Silence",
};

const kindOf = (event) => (event.type === "change" ? event.kind : event.type);

/** The chart's `at` for one of the pairs of fields such as `change_time` and `change_index`. */
export function atOf(record, name) {
  const time = record[`${name}_time`];
  return time ? parseTime(time) : record[`${name}_index`];
}

export const latestFirst = (a, b) => atOf(b, "change") - atOf(a, "change");

export function badge(event) {
  const kind = kindOf(event);
  return h("span.badge", { "data-kind": kind }, icon(kind), KIND_NAMES[kind] ?? kind);
}

/** The summary, less the name of the series that it starts with. */
export function sentence({ summary, series }) {
  if (!summary.startsWith(`${series} `)) return summary;
  const words = summary.slice(series.length + 1);
  return words[0].toUpperCase() + words.slice(1);
}

export function onset(event) {
  const at = atOf(event, "change");
  return event.change_time ? formatTime(at) : `point ${count(at)}`;
}

export function age(event) {
  const properties = { datetime: event.change_time, title: onset(event) };
  return h("time", properties, formatAge(atOf(event, "change")));
}

/** What the chart draws for an event, and for the entropy's response to it if that is known. */
export function markOf(event, response) {
  const kind = kindOf(event);
  return {
    id: event.id,
    at: atOf(event, "change"),
    detectedAt: atOf(event, "detected"),
    symbol: kind,
    title: sentence(event),
    score: event.score ?? 0,
    levels: kind.startsWith("level_") && [event.before.median, event.after.median],
    response: response && {
      ...response,
      at: atOf(response, "start"),
      extremumAt: atOf(response, "extremum"),
    },
  };
}
