// The one time axis of a stack of small charts: its ruler, its markers, and the pointer over it.

import { h, percent, refill, setText } from "../base/dom.js";
import { onPreferences } from "../base/preferences.js";
import { formatMoment, formatSpan } from "../base/times.js";
import { bindDrag, shareOf } from "../chart/drag.js";
import { showMarkerLabels } from "../chart/marker-labels.js";
import { indexTicks, timeTicks } from "./ticks.js";

const TICK_PIXELS = 80;

export class Axis {
  /** Two values of `at`: times, or indexes if not `timed`. */
  span = null;
  #timed = true;
  #markers = [];
  #stress = null;
  #root;
  #handlers;
  #ticks = h("div.ticks", { "aria-hidden": "true" });
  #markerLabels = h("div.marker-labels");
  #pointed = h("span.pointed", { hidden: true });
  ruler = h("div.ruler", null, this.#markerLabels, this.#ticks, this.#pointed);

  /**
   * `root` holds the ruler and all charts. `onCompare` gets a span that was dragged over, and
   * `onPoint` the `at` under the pointer, or null.
   */
  constructor(root, { onCompare, onPoint, signal }) {
    [this.#root, this.#handlers] = [root, { onCompare, onPoint }];
    const sizes = new ResizeObserver(() => this.#drawTicks());
    sizes.observe(this.ruler);
    signal.addEventListener("abort", () => sizes.disconnect());
    onPreferences(() => this.#drawTicks(), signal);
    this.attach(this.ruler);
  }

  /** `stress` is the part of the span that is shaded; its end is null if it has none yet. */
  show({ span, stress = null, markers = [], timed = true }) {
    [this.span, this.#stress, this.#timed] = [span, stress, timed];
    this.#markers = markers.filter(({ at }) => at >= span[0] && at <= span[1]);
    const placed = this.#markers.map((marker) => [marker, this.share(marker.at)]);
    showMarkerLabels(this.#markerLabels, placed);
    this.#drawTicks();
  }

  /** Where something lies, from 0 at the left edge to 1 at the right. */
  share(at) {
    return (at - this.span[0]) / (this.span[1] - this.span[0]);
  }

  /** Lays an element over a stretch of the axis, or over what is in view of it. */
  stretch(element, [from, to]) {
    const inView = (at) => Math.max(0, Math.min(this.share(at ?? Infinity), 1));
    element.style.left = percent(inView(from));
    element.style.right = percent(1 - inView(to));
    return element;
  }

  /** What lies behind every chart: the shaded stretch, and a line for each marker. */
  backdrop() {
    const lines = this.#markers.map(({ at }) => this.stretch(h("i.marker-line"), [at, at]));
    return [this.#stress && this.stretch(h("i.stress"), this.#stress), ...lines];
  }

  /** Makes an element that is as wide as the ruler answer to the pointer. */
  attach(element) {
    let dragging = false;
    const onStretch = (stretch) => {
      dragging = Boolean(stretch) && this.#timed;
      this.#point(dragging ? stretch : null);
    };
    const onDrop = (stretch) => {
      if (this.#timed) this.#handlers.onCompare(stretch.map((share) => this.#at(share)));
    };
    bindDrag(element, { onStretch, onDrop });
    element.addEventListener("pointermove", (event) => {
      if (!dragging) this.#point([shareOf(event, element)]);
    });
    element.addEventListener("pointerleave", () => dragging || this.#point(null));
  }

  #at(share) {
    return this.span[0] + share * (this.span[1] - this.span[0]);
  }

  /** Shows one share, or the stretch between two, on all charts. */
  #point(shares) {
    if (!this.span) return;
    this.#root.classList.toggle("pointing", Boolean(shares));
    this.#pointed.hidden = !shares || !this.#timed;
    const ats = shares?.map((share) => this.#at(share));
    this.#handlers.onPoint?.(ats?.length === 1 ? ats[0] : null);
    if (!shares) return;
    this.#root.style.setProperty("--from", percent(shares[0]));
    this.#root.style.setProperty("--to", percent(shares.at(-1)));
    setText(this.#pointed, ats.length > 1 ? `Compare ${formatSpan(ats)}` : formatMoment(ats[0]));
  }

  #drawTicks() {
    if (!this.span) return;
    const most = Math.max(Math.floor(this.ruler.clientWidth / TICK_PIXELS), 3);
    const ticks = (this.#timed ? timeTicks : indexTicks)(this.span, most).map(([at, label]) => {
      const tick = h("span", null, label);
      tick.style.left = percent(this.share(at));
      return tick;
    });
    refill(this.#ticks, ticks);
  }
}
