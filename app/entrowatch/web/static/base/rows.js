// A list of links that is one stop for Tab, is walked with the arrow keys, and keeps its focus.

import { arrange, h, refill } from "./dom.js";

const STEPS = { ArrowDown: 1, ArrowUp: -1, PageDown: 10, PageUp: -10, End: 1e9, Home: -1e9 };

export class Rows {
  #links = new Map();

  constructor(label) {
    this.element = h("ul.rows", { "aria-label": label, onkeydown: (event) => this.#walk(event) });
  }

  /** Each row is {key, href, content, current, fresh}. */
  show(rows) {
    this.#links = new Map(rows.map((row) => [row.key, this.#link(row)]));
    const items = [...this.#links.values()].map((link) => link.parentNode);
    arrange(this.element, items);
    const focused = items.includes(document.activeElement.parentNode) && document.activeElement;
    this.#makeTabStop(focused || this.element.querySelector("[aria-current]") || this.first);
  }

  get first() {
    return this.element.querySelector("a");
  }

  #link({ key, href, content, current, fresh }) {
    const link =
      this.#links.get(key) ?? h("li", null, h("a.row", { "data-route": true })).firstChild;
    link.href = href;
    link.ariaCurrent = current ? "true" : null;
    link.classList.toggle("fresh", Boolean(fresh));
    refill(link, content);
    return link;
  }

  #makeTabStop(stop) {
    for (const link of this.#links.values()) link.tabIndex = link === stop ? 0 : -1;
  }

  #walk(event) {
    if (!(event.key in STEPS)) return;
    event.preventDefault();
    const links = [...this.#links.values()];
    const wanted = links.indexOf(event.target) + STEPS[event.key];
    const next = links[Math.max(0, Math.min(wanted, links.length - 1))];
    this.#makeTabStop(next);
    next.focus();
  }
}
