// The chart of one series with its events: their list, and the selected one explained.

import { button, card } from "../../base/controls.js";
import { h, refill, setText } from "../../base/dom.js";
import { count } from "../../base/numbers.js";
import { onPreferences } from "../../base/preferences.js";
import { Rows } from "../../base/rows.js";
import { Chart } from "../../chart/chart.js";
import { badge, importance, latestFirst, learningTag, markOf, onset, sentence } from "../events.js";
import { explanation } from "./explanation.js";

const MOST_ROWS = 200;

export class Inspector {
  #events = [];
  #selectedId = null;
  #responses = new Map();
  #hrefOf;
  #rows = new Rows("Changes in this series");
  #total = h("span.note");
  #explained = h("div.explained");
  #zoom = button("Zoom to it", "search", () => this.chart.zoomTo(markOf(this.selected)), ".small");

  /** `hrefOf` gives the address of an event's id, and `onSelect` goes there. The rest is the chart's. */
  constructor({ hrefOf, onSelect, onRange, onCompare, signal }) {
    this.#hrefOf = hrefOf;
    this.chart = new Chart({ onSelect, onRange, onCompare, signal });
    this.explanation = card("What changed", this.#zoom, this.#explained);
    this.list = card("Changes in this series", this.#total, this.#rows.element);
    this.list.classList.add("changes");
    onPreferences(() => this.render(), signal);
  }

  /** The event that was asked for, or else the latest. */
  get selected() {
    return this.#events.find((event) => event.id === this.#selectedId) ?? this.#events[0];
  }

  setEvents(events) {
    this.#events = events.toSorted(latestFirst);
    this.render();
  }

  select(id) {
    const moved = id && id !== this.#selectedId;
    this.#selectedId = id;
    this.render();
    if (moved && this.selected?.id === id) this.chart.reveal(markOf(this.selected));
  }

  responseTo(id) {
    return this.#responses.get(id);
  }

  /** Takes [id, response] pairs. */
  addResponses(pairs) {
    for (const [id, response] of pairs) this.#responses.set(id, response);
    this.render();
  }

  render() {
    const { selected } = this;
    const response = this.responseTo(selected?.id);
    const mark = selected && markOf(selected, response);
    this.chart.setMarks(
      this.#events.map((event) => markOf(event)),
      mark,
    );
    const drawn = Boolean(mark) && this.chart.holds(mark);
    this.#zoom.hidden = !drawn;
    refill(
      this.#explained,
      selected ? explanation(selected, response) : nothingYet(),
      selected && !drawn && h("p.note", null, "Its points are no longer in the stored history."),
    );
    const total = this.#events.length;
    this.list.hidden = !total;
    setText(this.#total, total > MOST_ROWS ? `latest ${MOST_ROWS} of ${count(total)}` : `${total}`);
    this.#rows.show(this.#events.slice(0, MOST_ROWS).map((event) => this.#row(event, selected)));
  }

  #row(event, selected) {
    return {
      key: event.id,
      href: this.#hrefOf(event.id),
      current: event === selected,
      content: [
        badge(event),
        h("span.words", null, sentence(event), learningTag(event)),
        importance(event) ?? h("span"),
        h("time", null, onset(event)),
      ],
    };
  }
}

function nothingYet() {
  const more = "A lasting shift in level, spread, shape or trend would be marked and explained.";
  return [h("p.headline", null, h("strong", null, "No change detected")), h("p.note", null, more)];
}
