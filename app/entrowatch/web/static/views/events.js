// Events in the terms of the page. A silence has no kind, score, indexes, before or after, and
// an event from an older store no `importance` or `learning`.

import { h, percent } from "../base/dom.js";
import { icon } from "../base/icons.js";
import { count } from "../base/numbers.js";
import { formatAge, formatTime, parseTime } from "../base/times.js";

export const LEARNING =
  "The series had too little history to tell this from its ordinary behaviour.";
const FULL_IMPORTANCE = 10;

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
  gone: "Gone",
};

const kindOf = (event) => (event.type && event.type !== "change" ? event.type : event.kind);

export const importanceOf = (event) => event.importance ?? 0;

/** The chart's `at` for one of the pairs of fields such as `change_time` and `change_index`. */
export function atOf(record, name) {
  const time = record[`${name}_time`];
  return time ? parseTime(time) : record[`${name}_index`];
}

export const latestFirst = (a, b) => atOf(b, "change") - atOf(a, "change");

/** Also of a series in an incident or a comparison. */
export function badge(event) {
  const kind = kindOf(event);
  return h("span.badge", { "data-kind": kind }, icon(kind), KIND_NAMES[kind] ?? kind);
}

/** The importance as a figure beside a bar. Nothing if it is not known. */
export function importance({ importance }) {
  if (importance == null) return null;
  const meter = h("span.meter");
  meter.style.setProperty("--share", percent(Math.min(importance / FULL_IMPORTANCE, 1)));
  const figure = [h("span.unseen", null, "Importance "), importance.toFixed(1)];
  return h("span.importance", { title: "Importance" }, meter, figure);
}

export function learningTag({ learning }) {
  return learning && h("span.tag", { title: LEARNING }, "Learning");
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
    importance: importanceOf(event),
    levels: kind.startsWith("level_") && [event.before.median, event.after.median],
    response: response && {
      ...response,
      at: atOf(response, "start"),
      extremumAt: atOf(response, "extremum"),
    },
  };
}
