// The row of buttons above the chart, one for each change that there is room for.

import { h } from "../base/dom.js";
import { icon } from "../base/icons.js";

const FLAG_PIXELS = 24;

export class Flags {
  element = h("div.flags");
  #buttons = new Map();
  #onSelect;

  constructor(onSelect) {
    this.#onSelect = onSelect;
  }

  /** `placed` is [mark, pixels from the left]. Of two that would overlap, the lesser gives way. */
  show(placed, selectedId) {
    const weight = ([mark]) => (mark.id === selectedId ? Number.MAX_VALUE : mark.importance);
    const shown = new Map();
    const taken = [];
    for (const [mark, left] of placed.toSorted((a, b) => weight(b) - weight(a))) {
      if (taken.some((other) => Math.abs(other - left) < FLAG_PIXELS)) continue;
      taken.push(left);
      const flag = this.#buttons.get(mark.id) ?? this.element.appendChild(this.#flag(mark));
      flag.style.left = `${left}px`;
      flag.ariaPressed = String(mark.id === selectedId);
      shown.set(mark.id, flag);
    }
    for (const [id, flag] of this.#buttons) if (!shown.has(id)) flag.remove();
    this.#buttons = shown;
  }

  // The list of changes below the chart is the keyboard's way to the same.
  #flag({ id, title, symbol }) {
    const onclick = () => this.#onSelect(id);
    return h("button.flag", { type: "button", title, tabindex: -1, onclick }, icon(symbol));
  }
}
