// An incident in the terms of the page.

import { h } from "../../base/dom.js";
import { icon } from "../../base/icons.js";
import { count } from "../../base/numbers.js";
import { splitName } from "../../base/selectors.js";
import { formatAge, formatDuration, formatMoment, formatTime } from "../../base/times.js";
import { atOf, importance, learningTag } from "../events.js";
import { labelChips } from "../names.js";

/** [start, end] as charts place them. The end of an open one is null. */
export const spanOf = (incident) => [atOf(incident, "start"), atOf(incident, "end") ?? null];

export const stateOf = ({ status, muted }) => (status === "open" && muted ? "muted" : status);

/** The summary in two parts: how much changed and where, and then how. */
export function summaryParts({ summary, series, series_count: total, cause }) {
  const told = cause && `${cause.text} at ${cause.time.slice(11, 16)} UTC`;
  const end = cause ? summary.indexOf(`${told}: `) : -1;
  if (end >= 0) return [summary.slice(0, end) + told, summary.slice(end + told.length + 2)];
  const cut = total > 1 ? summary.indexOf(`: ${splitName(series[0].series)[0]}`) : -1;
  return cut < 0 ? [summary, ""] : [summary.slice(0, cut), summary.slice(cut + 2)];
}

export function stateBadge(incident) {
  const state = stateOf(incident);
  const [label, symbol] = STATES[state];
  return h("span.badge", { "data-state": state }, icon(symbol), label);
}

const STATES = { open: ["Open", "alert"], muted: ["Muted", "mute"], closed: ["Closed", "check"] };

/** Since when, and for how long. */
export function timing(incident) {
  const [start, end] = spanOf(incident);
  if (!incident.start_time) {
    return h("span", null, `From point ${count(start)}${end === null ? "" : ` to ${count(end)}`}`);
  }
  const age = formatAge(start);
  const words =
    end === null
      ? `Began ${formatMoment(start)}${/ago|now/.test(age) ? `, ${age}` : ""}`
      : `${formatMoment(start)}, for ${formatDuration(end - start)}`;
  return h("time", { datetime: incident.start_time, title: formatTime(start) }, words);
}

/** The line above the summary. */
export function standing(incident) {
  return [stateBadge(incident), timing(incident), importance(incident), learningTag(incident)];
}

export const sharedLabels = ({ labels }) => labelChips(Object.entries(labels));
