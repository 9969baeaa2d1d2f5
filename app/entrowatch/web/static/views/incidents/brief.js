// An open incident on the first screen: its summary, and the charts of a few of its series.

import { button, linkButton } from "../../base/controls.js";
import { h, refill, setText } from "../../base/dom.js";
import { count } from "../../base/numbers.js";
import { href } from "../../base/route.js";
import { splitName } from "../../base/selectors.js";
import { askForMute, incidentScopes } from "../notes/mute-dialog.js";
import { IncidentCharts } from "./charts.js";
import { foldsOf } from "./folds.js";
import { sharedLabels, standing, stateOf, summaryParts } from "./words.js";

const ROWS = 3;

export class Brief {
  #incident;
  #charts;
  #ending = new AbortController();
  #standing = h("p.standing");
  #details = h("div.details");
  #headline;
  #whole;

  constructor(id, signal) {
    const address = href({ incident: id });
    const ending = AbortSignal.any([signal, this.#ending.signal]);
    this.#charts = new IncidentCharts({ rows: ROWS, brief: true, signal: ending });
    this.#headline = h("a", { href: address, "data-route": true });
    this.#whole = linkButton("Open", null, address, ".primary");
    const mute = button("Mute", "mute", () => askForMute(incidentScopes(this.#incident)));
    const heading = h(
      "header.heading.stacks",
      null,
      h("div.summary", null, this.#standing, h("h2", null, this.#headline), this.#details),
      h("div.actions", null, mute, this.#whole),
    );
    this.element = h("article.card.brief", null, heading, this.#charts.element);
  }

  show(incident) {
    this.#incident = incident;
    this.element.dataset.state = stateOf(incident);
    refill(this.#standing, standing(incident));
    setText(this.#headline, summaryParts(incident)[0]);
    refill(this.#details, sharedLabels(incident));
    const total = incident.series_count;
    setText(this.#whole, total > ROWS ? `See all ${count(total)} series` : "See the incident");
    this.#charts.show(incident, mostTelling(incident.series));
  }

  end() {
    this.#ending.abort();
  }
}

/** The first fold of each metric goes before the second of any, which would look the same. */
function mostTelling(series) {
  const folds = foldsOf(series.map((entry, place) => ({ ...entry, rank: place + 1 })));
  const byMetric = Map.groupBy(folds, ([first]) => splitName(first.series)[0]);
  const leaders = [...byMetric.values()].map(([first]) => first);
  const chosen = [...new Set([...leaders, ...folds])].slice(0, ROWS);
  return chosen.flat().sort((a, b) => a.rank - b.rank);
}
