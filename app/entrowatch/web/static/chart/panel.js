// One uPlot: the value, or the entropy.

import { isUtc } from "../base/preferences.js";
import uPlot from "../vendor/uplot/uPlot.esm.js";
import { paddedRange, sharedAxis, valueTicks } from "./axes.js";
import { faded, Painter, themeColours } from "./paint.js";

const GUTTER = 56;
const ENTROPY_TICKS = [0, 0.5, 1].map((value) => [value, String(value)]);

/**
 * `name` is "value" or "entropy". `view()` gives the range of x on show, `back(painter)` draws
 * under the line and `mark(painter)` over it, and `room()` gives further values to make room for.
 * `onCursor(plot)` is called as the pointer moves over either panel.
 */
export function createPanel(element, name, { byTime, view, room, back, mark, onCursor }) {
  const colours = themeColours();
  const isEntropy = name === "entropy";
  const ticks = ({ scales: { y } }) => (isEntropy ? ENTROPY_TICKS : valueTicks(y.min, y.max, 5));
  const valueRange = (low, high) => {
    const values = [low, high, ...room()].filter((value) => value != null);
    return values.length ? paddedRange(Math.min(...values), Math.max(...values)) : paddedRange();
  };
  const line = {
    stroke: colours[name],
    width: 1.25,
    fill: isEntropy ? faded(colours.entropy, 0.07) : undefined,
    points: { space: 14, size: 5, fill: colours[name] },
  };
  const options = {
    ...sizeOf(element),
    ms: 1,
    padding: [6, 24, 0, GUTTER],
    legend: { show: false },
    tzDate: (time) => (isUtc() ? uPlot.tzDate(new Date(time), "Etc/UTC") : new Date(time)),
    scales: {
      x: { time: byTime, range: view },
      y: { range: (_plot, low, high) => (isEntropy ? [-0.05, 1.05] : valueRange(low, high)) },
    },
    axes: [sharedAxis(byTime, isEntropy, colours), { show: false }],
    series: [{}, line],
    cursor: {
      y: false,
      sync: { key: "panels" },
      points: { size: 7 },
      // Dragging is in gestures.js, which also serves fingers.
      bind: { mousedown: () => null, dblclick: () => null },
    },
    hooks: {
      drawAxes: [
        (plot) => new Painter(plot, colours).grid(ticks(plot)),
        (plot) => back(new Painter(plot, colours)),
      ],
      draw: [(plot) => mark(new Painter(plot, colours), plot)],
      setCursor: [onCursor],
    },
  };
  return new uPlot(options, [[], []], element);
}

/** A hidden pane has no size, but uPlot needs one. */
export function sizeOf(element) {
  return { width: element.clientWidth || 300, height: element.clientHeight || 100 };
}
