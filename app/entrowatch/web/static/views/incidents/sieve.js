// Finding one's way in an incident of many series: which metrics it holds, and a filter by words.

import { arrange, h, setText } from "../../base/dom.js";
import { icon } from "../../base/icons.js";
import { count } from "../../base/numbers.js";
import { splitName } from "../../base/selectors.js";

const LEAST_SERIES = 13;
const MOST_METRICS = 8;

export class Sieve {
  #entries = [];
  #metric = null;
  #onChange;
  #buttons = new Map();
  #metrics = h("div.chips", { role: "group", "aria-label": "Metrics" });
  #found = h("span.note", { role: "status" });
  #words = h("input.field", {
    type: "search",
    placeholder: "Filter by words",
    "aria-label": "Filter the series",
    autocapitalize: "off",
    spellcheck: "false",
    oninput: () => this.#onChange(this.#sift()),
  });
  #search = h("div.search", null, icon("search"), this.#words);
  element = h("div.sieve", { hidden: true }, this.#search, this.#metrics, this.#found);

  /** `onChange` gets the entries that pass, each with its `rank` among all. */
  constructor(onChange) {
    this.#onChange = onChange;
  }

  /** Takes an incident's series, and returns those that pass. */
  take(series) {
    this.#entries = series.map((entry, place) => {
      return { ...entry, rank: place + 1, metric: splitName(entry.series)[0] };
    });
    this.element.hidden = series.length < LEAST_SERIES;
    const groups = Map.groupBy(this.#entries, (entry) => entry.metric);
    const offered = [...groups].filter(
      ([metric], place) => place < MOST_METRICS || metric === this.#metric,
    );
    const buttons = offered.map(([metric, { length }]) => [metric, this.#button(metric, length)]);
    this.#buttons = new Map(groups.size > 1 ? buttons : []);
    arrange(this.#metrics, [...this.#buttons.values()]);
    return this.#sift();
  }

  #button(metric, total) {
    const onclick = () => {
      this.#metric = this.#metric === metric ? null : metric;
      this.#onChange(this.#sift());
    };
    const button =
      this.#buttons.get(metric) ??
      h("button.chip", { type: "button", onclick }, h("bdi", null, metric), h("span"));
    setText(button.lastChild, count(total));
    return button;
  }

  #sift() {
    const words = this.#words.value.toLowerCase().split(/\s+/).filter(Boolean);
    const passing = this.#entries.filter(
      ({ series, metric }) =>
        [null, metric].includes(this.#metric) &&
        words.every((word) => series.toLowerCase().includes(word)),
    );
    for (const [metric, button] of this.#buttons) {
      button.ariaPressed = String(metric === this.#metric);
    }
    const sifted = words.length > 0 || this.#metric !== null;
    setText(this.#found, sifted ? `${count(passing.length)} found` : "");
    return passing;
  }
}
