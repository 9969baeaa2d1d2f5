// Muting series, with a count of how many a selector would silence before it does.

import { ask, labelled, toast } from "../../base/controls.js";
import { h, setText } from "../../base/dom.js";
import { count } from "../../base/numbers.js";
import { paced } from "../../base/pace.js";
import { selector, splitName } from "../../base/selectors.js";
import { request } from "../../client/http.js";
import { addNote } from "../../client/notes.js";

const LEAD = "Muted series reach no sink. They are still watched, and shown on this page.";
const DURATIONS = {
  "30m": "30 minutes",
  "2h": "2 hours",
  "8h": "8 hours",
  "1d": "1 day",
  "7d": "7 days",
};
const USUAL_DURATION = "2h";
const MOST_METRICS = 20;
const PAUSE_MILLISECONDS = 300;

/** What one might mute of a series, as [words, selector] pairs, the likeliest first. */
export function seriesScopes(name) {
  const [metric, labels] = splitName(name);
  return [
    ["This series", selector([metric], labels)],
    ["All series of its metric", selector([metric], [])],
  ];
}

/** The same of an incident, whose `series` may be cut short. */
export function incidentScopes({ series, series_count: total, labels }) {
  if (total === 1) return seriesScopes(series[0].series);
  const shared = Object.entries(labels);
  const metrics = [...new Set(series.map((entry) => splitName(entry.series)[0]))];
  const leading = series.length < total || metrics.length > MOST_METRICS;
  const which = `Its ${leading ? "leading " : ""}metrics${shared.length ? ", with those labels" : ""}`;
  return [
    shared.length > 0 && ["All series with its labels", selector([], shared)],
    [which, selector(metrics.slice(0, MOST_METRICS), shared)],
    ["Only its first series", seriesScopes(series[0].series)[0][1]],
  ].filter(Boolean);
}

export async function askForMute(scopes) {
  const reach = h("p.note", { role: "status" }, "\u00a0");
  const recount = paced(async () => setText(reach, await reachOf(match.value)), PAUSE_MILLISECONDS);
  const match = h("input.field.code", {
    required: true,
    value: scopes[0]?.[1],
    placeholder: '{zone="eu-1"}',
    autocapitalize: "off",
    spellcheck: "false",
    oninput: recount,
  });
  const duration = durationField();
  const comment = h("input.field", { placeholder: "Why, for whoever finds it" });
  const content = [
    h("p.note", null, LEAD),
    scopeChoices(scopes, match),
    h("div", null, labelled("Selector", match), reach),
    labelled("For", duration),
    labelled("Comment", comment),
  ];
  const submit = () =>
    addNote("mutes", { match: match.value, for: duration.value, comment: comment.value });
  recount();
  if (await ask({ title: "Mute", content, accept: "Mute", refuse: "Cancel", submit })) {
    toast(`Muted for ${DURATIONS[duration.value]}`);
  }
}

/** Radio buttons that fill in the selector's field, and follow what is typed there. */
function scopeChoices(scopes, field) {
  const distinct = scopes.filter(
    ([, one], place) => scopes.findIndex((s) => s[1] === one) === place,
  );
  if (distinct.length < 2) return null;
  const choices = distinct.map(([words, value]) => {
    const onchange = () => {
      field.value = value;
      field.dispatchEvent(new Event("input"));
    };
    const checked = value === field.value;
    const radio = h("input", { type: "radio", name: "scope", checked, onchange });
    field.addEventListener("input", () => (radio.checked = value === field.value));
    return h("label.check", null, radio, words);
  });
  return h("fieldset.choices", null, h("legend", null, "What"), choices);
}

function durationField() {
  const option = ([value, words]) =>
    h("option", { value, selected: value === USUAL_DURATION }, words);
  return h("select.field", null, Object.entries(DURATIONS).map(option));
}

async function reachOf(match) {
  if (!match.trim()) return "Give a selector.";
  try {
    const totalOf = async (filter) => (await request("v1/series", { ...filter, limit: 1 })).total;
    const [matching, all] = await Promise.all([totalOf({ match }), totalOf({})]);
    return `Matches ${count(matching)} of ${count(all)} series.`;
  } catch (error) {
    return error.message;
  }
}
