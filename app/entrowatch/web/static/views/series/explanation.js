// One event in words and figures.

import { facts } from "../../base/controls.js";
import { h } from "../../base/dom.js";
import { formatEntropy, formatNumber, plural } from "../../base/numbers.js";
import { formatDuration } from "../../base/times.js";
import { atOf, badge, importance, LEARNING, onset, sentence } from "../events.js";

/** `response` is null if the entropy showed none, and undefined if that is not known. */
export function explanation(event, response) {
  const pairs = [
    ["Began", onset(event)],
    ["Detected", `${delay(event)} later`],
  ];
  if (event.importance != null) pairs.push(["Importance", importance(event)]);
  if (event.score != null) {
    pairs.push(["Score", `${formatNumber(event.score, 3)} × the alarm threshold`]);
  }
  if (event.type === "change" && response !== undefined) {
    pairs.push(["Entropy", responseInWords(event, response)]);
  }
  return [
    h("p.headline", null, badge(event), h("strong", null, sentence(event))),
    h("div.columns", null, h("dl.facts", null, facts(pairs)), event.before && comparison(event)),
    event.learning && h("p.note", null, h("strong", null, "Still learning. "), LEARNING),
  ];
}

function delay(event) {
  const points =
    event.change_index != null && plural(event.detected_index - event.change_index, "point");
  const elapsed = atOf(event, "detected") - atOf(event, "change");
  if (!points) return formatDuration(elapsed);
  // Less than a millisecond is the mark of points that were given their times on arrival.
  return event.change_time && elapsed >= 1000 ? `${formatDuration(elapsed)} (${points})` : points;
}

function responseInWords({ before }, response) {
  if (!response) {
    return before.entropy == null ? "The window was not yet full" : "No marked response";
  }
  const verb = response.extremum > before.entropy ? "Rose" : "Fell";
  const lasted = `${plural(response.duration, "point")}${response.ended ? "" : " so far"}`;
  return `${verb} to ${formatEntropy(response.extremum)}; responded for ${lasted}`;
}

function comparison({ before, after }) {
  const row = (name, key, format) => {
    const cells = [before, after].map((side) => h("td", null, format(side[key])));
    return h("tr", null, h("th", { scope: "row" }, name), cells);
  };
  // Enough digits to show the difference, even where it is small beside the level.
  const ratio = Math.abs(before.median / (after.median - before.median));
  const digits = Number.isFinite(ratio) ? Math.ceil(Math.log10(ratio + 1)) + 2 : 4;
  const headings = ["Before", "After"].map((name) => h("th", { scope: "col" }, name));
  return h(
    "table.comparison",
    null,
    h("thead", null, h("tr", null, h("td"), headings)),
    h(
      "tbody",
      null,
      row("Median", "median", (median) => formatNumber(median, Math.min(Math.max(digits, 4), 15))),
      row("Spread", "spread", (spread) => formatNumber(spread, 3)),
      row("Entropy", "entropy", formatEntropy),
    ),
  );
}
