// The latest events of all series, as they are detected.

import { fill, h, setText } from "../../base/dom.js";
import { paced } from "../../base/pace.js";
import { href, route } from "../../base/route.js";
import { Rows } from "../../base/rows.js";
import { request } from "../../client/http.js";
import { age, badge, importance, latestFirst, learningTag, sentence } from "../events.js";
import { shortName } from "../names.js";

const MOST_EVENTS = 100;
const PAUSE_MILLISECONDS = 600;
const ANNOUNCE_MILLISECONDS = 5000;

export class Feed {
  #events = []; // In the order of detection.
  #live = new WeakSet();
  #stale = true;
  #rows = new Rows("Latest changes");
  #message = h("p.note.aside");
  #spoken = h("p.unseen", { role: "status" });
  #redraw = paced(() => this.render(), PAUSE_MILLISECONDS);
  #announce = paced(
    () => setText(this.#spoken, this.#events.at(-1)?.summary ?? ""),
    ANNOUNCE_MILLISECONDS,
  );
  reload = paced(() => this.#load(), PAUSE_MILLISECONDS);

  constructor(element) {
    const scroller = h("div.scroller", null, this.#rows.element, this.#message);
    fill(element, h("header", null, h("h2", null, "Latest changes")), scroller, this.#spoken);
  }

  add(event) {
    this.#live.add(event);
    this.#keep([...this.#events, event]);
    this.#redraw();
    this.#announce();
  }

  tick() {
    if (this.#stale) this.reload();
    else this.render();
  }

  render() {
    const current = route().change;
    const row = (event) => ({
      key: event.id,
      href: href({ series: event.series, change: event.id }),
      current: event.id === current,
      fresh: this.#live.has(event),
      content: [
        h("span.line", null, badge(event), importance(event), age(event)),
        h("span.words", null, sentence(event), learningTag(event)),
        ...shortName(event.series),
      ],
    });
    this.#rows.show(this.#events.toSorted(latestFirst).map(row));
    const quiet = !this.#events.length && !this.#stale;
    setText(this.#message, quiet ? "All quiet. Changes appear here as they are detected." : "");
  }

  /** Replaces what was known, but keeps what arrives while the request is under way. */
  async #load() {
    const known = new Set(this.#events);
    try {
      const page = await request("v1/changes", {
        order: "newest",
        type: "all",
        limit: MOST_EVENTS,
      });
      this.#keep([...page.changes.reverse(), ...this.#events.filter((event) => !known.has(event))]);
      this.#stale = false;
    } catch {
      this.#stale = true; // The next tick tries again; the banner tells why.
    }
    this.render();
  }

  #keep(events) {
    const byId = new Map(events.map((event) => [event.id, event]));
    this.#events = [...byId.values()].slice(-MOST_EVENTS);
  }
}
