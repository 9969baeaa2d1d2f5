// What moved in a span, against the time before it.

import { button, card, copy, labelled, linkButton, placeholder } from "../../base/controls.js";
import { fill, h } from "../../base/dom.js";
import { count } from "../../base/numbers.js";
import { onPreferences } from "../../base/preferences.js";
import { go, href } from "../../base/route.js";
import {
  formatSpan,
  fromField,
  MINUTE,
  now,
  parseTime,
  toField,
  toRfc3339,
} from "../../base/times.js";
import { fetchExtent } from "../../client/excerpts.js";
import { request } from "../../client/http.js";
import { fetchMarkers } from "../../client/notes.js";
import { comparePlace, extentFor, spanAround, storedRanking } from "./framing.js";

export const COMPARED_ROWS = 12;
const MOST_SERIES = 200;
const USUAL_LENGTH = 15 * MINUTE;
const LEAD = "Ranks the series by how far they were from their own behaviour before the span.";

export class ComparisonView {
  title = "Compare";
  #signal;
  #span;
  #ends = [0, 1].map(() => h("input.field", { type: "datetime-local", step: 1, required: true }));
  #match = h("input.field.code", { placeholder: "All series", autocapitalize: "off" });
  #result = h("div.stack");
  #running = new AbortController();

  constructor(signal) {
    this.#signal = signal;
    const share = button("Copy link", "link", () => copy(location.href, "Link"), ".shrinks");
    const title = h("div.summary", null, h("h1", null, "What moved?"), h("p.note", null, LEAD));
    const heading = h("header.heading", null, title, h("div.actions", null, share));
    this.element = h("article.view.wide", null, heading, this.#form(), this.#result);
    onPreferences(() => this.#showSpan(), signal);
  }

  /** `series` is the one whose chart was dragged over, if any. */
  follow({ from, to, match, series }) {
    const span = from ? [parseTime(from), to ? parseTime(to) : now()] : [];
    const asked = span[0] <= span[1];
    this.#span = asked ? span : [now() - USUAL_LENGTH, now()];
    this.#showSpan();
    this.#match.value = match ?? "";
    this.#running.abort();
    this.#running = new AbortController();
    if (asked)
      return this.#run(match, series, AbortSignal.any([this.#signal, this.#running.signal]));
    const advice = from ? "The address holds no span that can be read. " : "";
    const how = h("p", null, `${advice}Give one above, or drag over any chart.`);
    fill(this.#result, placeholder("compare", "Choose a span", how));
  }

  #form() {
    const onsubmit = (event) => {
      event.preventDefault();
      const span = this.#ends.map((field) => fromField(field.value));
      if (span[0] <= span[1]) return go({ ...comparePlace(span), match: this.#match.value.trim() });
      fill(this.#result, refusal("The span ends before it begins."));
    };
    const fields = [labelled("From", this.#ends[0]), labelled("To", this.#ends[1])];
    const submit = h("button.button.primary", null, "Compare");
    return h("form.card.query", { onsubmit }, fields, labelled("Selector", this.#match), submit);
  }

  #showSpan() {
    this.#ends.forEach((field, place) => (field.value = toField(this.#span[place])));
  }

  async #run(match, origin, signal) {
    const stress = this.#span;
    const [from, to] = stress.map(toRfc3339);
    fill(this.#result, comparing());
    try {
      const reply = await request("v1/compare", { from, to, match, limit: MOST_SERIES });
      const [leader] = reply.series;
      const extent = leader && extentFor(leader, await fetchExtent(leader.series), stress[1]);
      const span = spanAround(stress, extent);
      const markers = await fetchMarkers({ from: toRfc3339(span[0]), to: toRfc3339(span[1]) });
      if (signal.aborted) return;
      const onCompare = (dragged) => go({ ...comparePlace(dragged), match });
      const ranking = storedRanking({ rows: COMPARED_ROWS, onCompare, signal });
      const isCut = reply.series.length === MOST_SERIES;
      const zoomed = href({ series: origin, from, to });
      const tool = origin && linkButton("Zoom that chart to the span", "search", zoomed, ".small");
      fill(
        this.#result,
        comparisonCard({ ...reply, isCut }, ranking, { span, stress, markers }, tool),
      );
    } catch (error) {
      if (error.status === undefined) throw error;
      if (!signal.aborted) fill(this.#result, refusal(error.message));
    }
  }
}

export const comparing = () => h("p.notice", { role: "status" }, "Comparing…", h("progress"));

export function refusal(message) {
  const title = h("strong", null, "Nothing was compared");
  return h("div.notice.error", { role: "alert" }, title, h("p", null, message));
}

/** A reply of /v1/compare, drawn by `ranking` within `frame`. */
export function comparisonCard({ series, compared, isCut }, ranking, frame, tool) {
  const among = h(
    "span.note",
    null,
    `${formatSpan(frame.stress)}, among ${count(compared)} series`,
  );
  const why = "A series counts if it has points in the span and before it, and they differ.";
  if (series.length) ranking.show(series, frame, {}, isCut);
  const content = series.length
    ? ranking.element
    : placeholder("check", "Nothing moved", h("p", null, why));
  return card("What moved most", [among, h("div.actions", null, tool)], content);
}
