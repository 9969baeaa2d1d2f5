// What would have been detected in a file. The service stores nothing, so the page keeps the file.

import { button, placeholder, tile } from "../../base/controls.js";
import { fill, h } from "../../base/dom.js";
import { count, plural } from "../../base/numbers.js";
import { go, href } from "../../base/route.js";
import { toRfc3339 } from "../../base/times.js";
import { placedPoints } from "../../client/excerpts.js";
import { request } from "../../client/http.js";
import { importanceOf } from "../events.js";
import { comparing, comparisonCard, refusal as notCompared } from "../incidents/comparison.js";
import { Inspector } from "../series/inspector.js";
import { kindNotice } from "../series/vitals.js";
import { CHARTED_SERIES, fileIncidents, fileRanking } from "./incidents.js";
import { chooseFile } from "./input.js";
import { FileOptions, inFormTerms } from "./options.js";

const MOST_POINTS = 50_000;
const COMPARED_SERIES = 100;
const MOST_NOTES = 10;
const FORMATS = "CSV, JSON, xlsx, Parquet or a tool’s export, also gzipped. Nothing is stored.";

export class FileView {
  title = "Check a file";
  #file = null;
  #options = new FileOptions(() => this.#analyse());
  #outcome = h("div.stack");
  #comparison = h("div.stack", { tabindex: -1 });
  #incidents = h("div.stack");
  #result = h("div.stack");
  #inspector = null;
  #plotted = null;
  #applied = {}; // The options of the report on show, whatever has been typed since.
  #runs = new Map();

  constructor() {
    const choose = button("Choose a file", null, chooseFile, ".primary");
    const prompt = placeholder("upload", "Drop a file to see what would have been detected", [
      h("p", null, FORMATS),
      choose,
    ]);
    this.element = h("article.view.wide", null, h("div.dropzone", null, prompt));
  }

  open(file) {
    this.#file = file;
    this.#options.reset();
    const note = h("p.note", null, "What would have been detected. Nothing is stored.");
    const heading = h(
      "header.heading",
      null,
      h("div.title", null, h("h1", null, file.name), note),
      h("div.actions", null, button("Another file", "upload", chooseFile, ".shrinks")),
    );
    const parts = [this.#options.element, this.#comparison, this.#incidents, this.#result];
    fill(this.element, heading, h("div.stack", null, this.#outcome, parts));
    this.#analyse();
  }

  follow({ series, change }) {
    this.#inspector?.select(change);
    if (!series || !this.#inspector) return;
    if (series !== this.#plotted) this.#replot(series);
    else if (!change) this.#result.scrollIntoView({ block: "nearest" });
  }

  /** The signal of a new run for a part of the view, which ends the one before it. */
  #begin(part) {
    this.#runs.get(part)?.abort();
    return this.#runs.set(part, new AbortController()).get(part).signal;
  }

  /** Resolves to [report, failure]. */
  async #ask(parameters, signal) {
    const options = { method: "POST", body: this.#file, signal };
    try {
      return [await request("v1/detect", { ...this.#applied, ...parameters }, options), null];
    } catch (error) {
      return [null, error];
    }
  }

  async #analyse() {
    const parts = [this.#incidents, this.#result, this.#comparison];
    const [signal, plotSignal] = parts.map((part) => this.#begin(part));
    [this.#applied, this.#inspector] = [this.#options.values, null];
    for (const part of parts) fill(part);
    fill(this.#outcome, h("p.notice", { role: "status" }, "Analysing…", h("progress")));
    const wanted = { max_points: MOST_POINTS, charts: CHARTED_SERIES };
    const [report, failure] = await this.#ask(wanted, signal);
    if (signal.aborted) return;
    const answers = this.#options.pointOut(failure ?? { message: report.unjudged ?? "" });
    fill(this.#outcome, failure ? refusal(failure, answers) : summary(report));
    if (!report?.plot) return;
    const onCompare = (span) => this.#compare(span);
    fill(this.#incidents, fileIncidents(report, { onCompare, signal }));
    this.#plot(report, plotSignal);
  }

  async #replot(plot) {
    const signal = this.#begin(this.#result);
    this.#result.ariaBusy = "true";
    this.#plotted = plot;
    const [report, failure] = await this.#ask({ max_points: MOST_POINTS, plot }, signal);
    if (signal.aborted) return;
    this.#result.ariaBusy = this.#plotted = null;
    if (failure) return fill(this.#result, refusal(failure, []));
    this.#plot(report, signal);
    this.#result.querySelector("select")?.focus({ preventScroll: true });
    this.#result.scrollIntoView({ block: "nearest" });
  }

  async #compare(stress) {
    const signal = this.#begin(this.#comparison);
    const [from, to] = stress.map(toRfc3339);
    fill(this.#comparison, comparing()).focus();
    const wanted = { compare_from: from, compare_to: to, charts: CHARTED_SERIES };
    const [report, failure] = await this.#ask(wanted, signal);
    if (signal.aborted) return;
    if (failure) return fill(this.#comparison, notCompared(failure.message));
    const { charts, compared, series } = report.comparison;
    const onCompare = (span) => this.#compare(span);
    const options = { rows: CHARTED_SERIES, onCompare, signal };
    const [ranking, frame] = charts ? fileRanking(charts, options) : [];
    const close = button("Close", "close", () => fill(this.#comparison), ".small.bare");
    const drawn = { compared, series, isCut: series.length === COMPARED_SERIES };
    fill(this.#comparison, comparisonCard(drawn, ranking, { ...frame, stress }, close));
    this.#comparison.scrollIntoView({ block: "start" });
  }

  #plot({ series, changes, spikes, plot }, signal) {
    const place = (change) => ({ view: "file", series: plot.series, change });
    const inspector = (this.#inspector = new Inspector({
      hrefOf: (change) => href(place(change)),
      onSelect: (change) => go(place(change)),
      onRange: () => {},
      onCompare: (span) => this.#compare(span),
      signal,
    }));
    [this.#plotted, this.#result.ariaBusy] = [plot.series, null];
    const entry = series.find((one) => one.series === plot.series);
    const thinned = `Drawn from ${count(plot.points.length)} of its ${count(plot.total)} points, peaks included.`;
    fill(
      this.#result,
      series.length > 1 &&
        h("label.labelled.picker", null, "Series", picker(series, changes, entry)),
      kindNotice(entry),
      inspector.chart.element,
      plot.points.length < plot.total && h("p.note", null, thinned),
      [inspector.explanation, inspector.list],
    );
    inspector.chart.describe({ counter: entry.kind === "counter", window: entry.window });
    inspector.chart.setPoints(placedPoints(plot.points));
    inspector.addResponses(Object.entries(plot.responses));
    inspector.setEvents([...changes, ...spikes].filter((event) => event.series === plot.series));
  }
}

/** Lists the series by their most important change. */
function picker(series, changes, current) {
  const events = Map.groupBy(changes, (change) => change.series);
  const weight = (entry) => Math.max(-1, ...(events.get(entry.series) ?? []).map(importanceOf));
  const field = h("select.field", { onchange: () => go({ view: "file", series: field.value }) });
  for (const entry of series.toSorted((a, b) => weight(b) - weight(a))) {
    const found = entry.judged ? plural(entry.changes, "change") : "too short to judge";
    const label = `${entry.series} · ${found}`;
    field.append(h("option", { value: entry.series, selected: entry === current }, label));
  }
  return field;
}

function refusal(error, answers) {
  const title = answers.length ? "How should this file be read?" : "This file was not analysed";
  // Browsers report a file that changed on disk as they do a network failure.
  const hint = error.status === 0 ? ", or the file has changed since it was chosen" : "";
  return h(
    `div.notice.${answers.length ? "warning" : "error"}`,
    { role: "alert" },
    h("strong", null, title),
    h("p", null, inFormTerms(error.message) + hint),
    answers.length > 0 && h("div.actions", null, answers),
  );
}

function summary({ incidents, series, changes, errors, reading, unjudged, ...points }) {
  const { accepted, duplicates, missing, rejected, dropped } = points;
  const omitted = Object.entries({ repeated: duplicates, missing, rejected, dropped }).filter(
    ([, n]) => n,
  );
  const reasons = omitted.map(([reason, points]) => `${count(points)} ${reason}`).join(", ");
  const changed = series.filter((entry) => entry.changes).length;
  const note = (error) =>
    h("li", null, error.series && `${error.series}: `, inFormTerms(error.message));
  const unlisted = errors.length - MOST_NOTES;
  // A zero would say that there was none.
  const found = (title, events, remark) =>
    unjudged && !events.length
      ? tile(title, "–", "not judged")
      : tile(title, count(events.length), remark);
  const ofSeries = [
    (changed || !unjudged) && `${count(changed)} with a change`,
    points.too_short && `${count(points.too_short)} too short`,
  ];
  return [
    unjudged &&
      h(
        "div.notice.warning",
        { role: "alert" },
        h("strong", null, "Most of this file could not be judged"),
        h("p", null, inFormTerms(unjudged)),
      ),
    h(
      "dl.tiles",
      null,
      found("Incidents", incidents, "worth an alert"),
      found("Changes", changes, "detected"),
      tile("Series", count(series.length), ofSeries.filter(Boolean).join(", ")),
      tile("Points", count(accepted), "analysed"),
      tile("Left out", count(duplicates + missing + rejected + dropped), reasons || "none"),
    ),
    h("p.note", null, reading.summary),
    errors.length > 0 &&
      h(
        "div.notice.warning",
        null,
        h("strong", null, "Notes on how the file was read"),
        h(
          "ul",
          null,
          errors.slice(0, MOST_NOTES).map(note),
          unlisted > 0 && h("li", null, `and ${count(unlisted)} more`),
        ),
      ),
  ];
}
