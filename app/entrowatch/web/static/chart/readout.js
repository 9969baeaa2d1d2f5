// The figures of the point under the pointer.

import { facts } from "../base/controls.js";
import { fill, h } from "../base/dom.js";
import { count, formatEntropy, formatNumber } from "../base/numbers.js";
import { formatTime } from "../base/times.js";

const OFFSET_PIXELS = 14;

export class Readout {
  element = h("div.readout", { hidden: true });

  /** `left` is the pointer's distance from the left of the chart. No point hides the readout. */
  show(point, left) {
    this.element.hidden = !point;
    if (!point) return;
    const figures = [
      ["Value", formatNumber(point.value, 6)],
      ["Entropy", formatEntropy(point.entropy)],
      ["Score", formatNumber(point.score, 2)],
    ];
    if (point.index != null) figures.push(["Point", count(point.index)]);
    const time = point.time && h("strong", null, formatTime(point.at));
    fill(this.element, time, h("dl", null, facts(figures)));
    const width = this.element.offsetWidth + OFFSET_PIXELS;
    const fits = left + width < this.element.parentNode.clientWidth;
    this.element.style.left = `${fits ? left + OFFSET_PIXELS : Math.max(left - width, 0)}px`;
  }
}
