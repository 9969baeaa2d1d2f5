// How a series stands now: its figures, its warm-up, its histogram and its settings.

import { card, facts, tile } from "../../base/controls.js";
import { h, refill, setText } from "../../base/dom.js";
import { count, formatEntropy, formatShort, plural } from "../../base/numbers.js";
import { formatAge, parseTime } from "../../base/times.js";
import { histogram } from "./histogram.js";

const BY_VALUES =
  "Its name suggests a counter, but its values fall and rise, so it is watched as a gauge. " +
  "Setting its kind overrides that.";

/** From a series' settings, or its entry in a file's report. */
export function kindNotice(settings) {
  return settings?.kind_from === "values" && h("p.notice", null, BY_VALUES);
}

export class Vitals {
  kind = h("div.stack");
  tiles = h("dl.tiles");
  warmUp = h("div.notice.warm-up", { hidden: true });
  #bins = h("div.histogram");
  #binCount = h("span.note");
  histogram = card("Current window", this.#binCount, this.#bins);
  #settings = h("dl.settings");
  settings = h(
    "details.card",
    { hidden: true },
    h("summary", null, "Settings in force"),
    this.#settings,
  );

  /** `status` is a reply of /v1/entropy; `settings` may be unknown. */
  show(status, settings) {
    const { value, entropy, score, points, time, filled, window, bins } = status;
    const counter = settings?.kind === "counter";
    refill(
      this.tiles,
      tile(counter ? "Rate a second" : "Value", formatShort(value, 5), formatAge(parseTime(time))),
      tile("Entropy", formatEntropy(entropy), entropy == null ? "warming up" : "from 0 to 1"),
      tile("Score", score < 100 ? score.toFixed(2) : formatShort(score, 3), "alarm at 1"),
      tile("Points", formatShort(points, 6), "accepted so far"),
    );
    refill(this.kind, kindNotice(settings));
    this.warmUp.hidden = status.status !== "warming_up";
    refill(
      this.warmUp,
      h("strong", null, `Warming up: ${count(filled)} of ${plural(window, "point")}`),
      h("span", null, "The entropy starts when the window is full."),
      h("progress", { value: filled, max: window, "aria-label": "Warm-up" }),
    );
    setText(this.#binCount, plural(bins, "bin"));
    refill(this.#bins, histogram(status));
    this.settings.hidden = !settings;
    const pairs = Object.entries(settings ?? {}).map(([key, given]) => [key, String(given ?? "–")]);
    refill(this.#settings, facts(pairs));
  }
}
