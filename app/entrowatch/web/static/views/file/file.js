// What would have been detected in a file. The service stores nothing, so the page keeps the file.

import { button, placeholder, tile } from "../../base/controls.js";
import { fill, h } from "../../base/dom.js";
import { count, plural } from "../../base/numbers.js";
import { go, href } from "../../base/route.js";
import { parseTime } from "../../base/times.js";
import { request } from "../../client/http.js";
import { chooseFile } from "./input.js";
import { FileOptions, inFormTerms } from "./options.js";
import { Inspector } from "../series/inspector.js";

const MOST_POINTS = 50_000;
const MOST_NOTES = 10;
const FORMATS = "CSV, TSV, JSON, JSON Lines or xlsx, also gzipped. Nothing is stored.";

export class FileView {
  title = "Check a file";
  #file = null;
  #options = new FileOptions(() => this.#analyse());
  #outcome = h("div.stack");
  #result = h("div.stack");
  #inspector = null;
  #analysis = null;

  constructor() {
    const choose = button("Choose a file", null, chooseFile, ".primary");
    const prompt = placeholder("upload", "Drop a file to see what would have been detected", [
      h("p", null, FORMATS),
      choose,
    ]);
    this.element = h("article.view", null, h("div.dropzone", null, prompt));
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
    const body = h("div.stack", null, this.#outcome, this.#options.element, this.#result);
    fill(this.element, heading, body);
    fill(this.#result);
    this.#analyse();
  }

  follow({ change }) {
    this.#inspector?.select(change);
  }

  async #analyse(plot) {
    this.#analysis?.abort();
    const { signal } = (this.#analysis = new AbortController());
    const parameters = { ...this.#options.values, max_points: MOST_POINTS, plot };
    this.element.ariaBusy = "true";
    if (!plot) fill(this.#outcome, h("p.notice", { role: "status" }, "Analysing…", h("progress")));
    let report, failure;
    try {
      report = await request("v1/detect", parameters, { method: "POST", body: this.#file, signal });
    } catch (error) {
      failure = error;
    }
    if (signal.aborted) return;
    this.element.ariaBusy = null;
    const answers = this.#options.pointOut(failure);
    fill(this.#outcome, failure ? refusal(failure, answers) : summary(report));
    fill(this.#result);
    if (report?.plot) this.#plot(report, signal, Boolean(plot));
  }

  #plot({ series, changes, spikes, plot }, signal, focusPicker) {
    const place = (change) => ({ view: "file", change });
    const inspector = (this.#inspector = new Inspector({
      hrefOf: (change) => href(place(change)),
      onSelect: (change) => go(place(change)),
      onRange: () => {},
      signal,
    }));
    const picker = series.length > 1 && this.#picker(series, plot.series);
    const thinned = `Drawn from ${count(plot.points.length)} of its ${count(plot.total)} points, peaks included.`;
    fill(
      this.#result,
      picker && h("label.labelled.picker", null, "Series", picker),
      inspector.chart.element,
      plot.points.length < plot.total && h("p.note", null, thinned),
      [inspector.explanation, inspector.list],
    );
    if (focusPicker) picker.focus();
    const { kind, window } = series.find((entry) => entry.series === plot.series);
    for (const point of plot.points) point.at = point.time ? parseTime(point.time) : point.index;
    inspector.chart.describe({ counter: kind === "counter", window });
    inspector.chart.setPoints(plot.points);
    inspector.addResponses(Object.entries(plot.responses));
    inspector.setEvents([...changes, ...spikes].filter((event) => event.series === plot.series));
  }

  #picker(series, current) {
    const picker = h("select.field", { onchange: () => this.#analyse(picker.value) });
    for (const entry of series.toSorted((a, b) => b.changes - a.changes)) {
      const label = `${entry.series} · ${plural(entry.changes, "change")}`;
      picker.append(
        h("option", { value: entry.series, selected: entry.series === current }, label),
      );
    }
    return picker;
  }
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

function summary({ series, changes, accepted, duplicates, missing, rejected, dropped, errors }) {
  const omitted = Object.entries({ repeated: duplicates, missing, rejected, dropped }).filter(
    ([, n]) => n,
  );
  const reasons = omitted.map(([reason, points]) => `${count(points)} ${reason}`).join(", ");
  const changed = series.filter((entry) => entry.changes).length;
  const note = (error) =>
    h("li", null, error.series && `${error.series}: `, inFormTerms(error.message));
  const unlisted = errors.length - MOST_NOTES;
  return [
    h(
      "dl.tiles",
      null,
      tile("Changes", count(changes.length), "detected"),
      tile("Series", count(series.length), `${count(changed)} with a change`),
      tile("Points", count(accepted), "analysed"),
      tile("Left out", count(duplicates + missing + rejected + dropped), reasons || "none"),
    ),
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
