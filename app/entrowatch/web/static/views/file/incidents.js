// The incidents of a file, and a comparison in it, drawn from the points that came with the report.

import { h } from "../../base/dom.js";
import { count } from "../../base/numbers.js";
import { href } from "../../base/route.js";
import { placedFamily, placedPoints } from "../../client/excerpts.js";
import { placedMarker } from "../../client/notes.js";
import { atOf } from "../events.js";
import { Ranking } from "../incidents/ranking.js";
import { sharedLabels, spanOf, standing, summaryParts } from "../incidents/words.js";

export const CHARTED_SERIES = 10;
const MOST_INCIDENTS = 100;
const FIRST_ROWS = 5;
const UNCHARTED = `Only ${CHARTED_SERIES} series are drawn here. Click its name for its chart.`;

/** A `Ranking` over one of the report's `charts`, with the span and kind of its axis. */
export function fileRanking(charts, options) {
  const excerpt = ({ points, family }) => ({
    points: placedPoints(points),
    family: family && placedFamily(family),
  });
  const excerpts = new Map(charts.series.map((one) => [one.series, excerpt(one)]));
  const ranking = new Ranking({
    load: async (series) => excerpts.get(series) ?? Promise.reject(new Error(UNCHARTED)),
    hrefOf: (series) => href({ view: "file", series }),
    ...options,
  });
  const span = [atOf(charts, "from"), atOf(charts, "to")];
  return [ranking, { span, timed: Boolean(charts.from_time) }];
}

/** The most important first, and that one unfolded. */
export function fileIncidents({ incidents, charts }, options) {
  const ranked = incidents.toSorted((a, b) => b.importance - a.importance);
  const shown = ranked.slice(0, MOST_INCIDENTS);
  const cut = `These are the ${MOST_INCIDENTS} most important of ${count(ranked.length)} incidents.`;
  return [
    ...shown.map((one, place) => foldedIncident(one, charts[one.id], place === 0, options)),
    shown.length < ranked.length && h("p.note", null, cut),
  ];
}

function foldedIncident(incident, charts, open, options) {
  const words = [
    h("span.standing", null, standing(incident)),
    h("h2", null, summaryParts(incident)[0]),
  ];
  const summary = h("summary", null, h("div.summary", null, words));
  const content = charts
    ? rankedSeries(incident, charts, options)
    : h("p", null, incident.summary, " Only more important incidents have charts here.");
  const body = h("div.stack", null, sharedLabels(incident), content);
  return h("details.card.folded", { open }, summary, body);
}

function rankedSeries(incident, charts, options) {
  const [ranking, frame] = fileRanking(charts, { rows: FIRST_ROWS, ...options });
  const markers = frame.timed ? incident.markers.map(placedMarker) : [];
  ranking.show(incident.series, { ...frame, stress: spanOf(incident), markers }, incident.labels);
  return ranking.element;
}
