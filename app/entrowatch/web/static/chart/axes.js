// The ticks and labels of both axes.

import { count, formatScale } from "../base/numbers.js";
import { calendar, formatTime } from "../base/times.js";

const [SECOND, MINUTE, DAY] = [1000, 60e3, 86400e3];
const WHOLE_STEPS = Array.from({ length: 13 }, (_, power) => [1, 2, 5].map((n) => n * 10 ** power));

/** uPlot's options for the shared axis. Only the lower panel labels it. */
export function sharedAxis(byTime, labelled, colours) {
  const labels = byTime ? timeLabels : (ticks) => ticks.map(count);
  return {
    ...(byTime ? {} : { incrs: WHOLE_STEPS.flat() }),
    size: labelled ? (byTime ? 40 : 26) : 1,
    space: 84,
    font: colours.font(11),
    stroke: colours.muted,
    grid: { stroke: colours.grid, width: 1 },
    ticks: { show: false },
    values: (_plot, ticks, _axis, _space, step) => (labelled ? labels(ticks, step) : []),
  };
}

/** Each label has a second line where the larger unit differs from that of the tick before. */
function timeLabels(ticks, step) {
  let previous = null;
  return ticks.map((tick) => {
    const { year, month, day, clock } = calendar(tick * 1000);
    const length = step < SECOND ? 12 : step < MINUTE ? 8 : 5;
    const date = step < 28 * DAY ? day : month;
    const [label, larger] = step < DAY ? [clock.slice(0, length), day] : [date, year];
    const shown = larger === previous ? label : `${label}\n${larger}`;
    previous = larger;
    return shown;
  });
}

/** Both ends of a range of x. Times are to the second, unless the range is too short for that. */
export function describeView([start, end], byTime) {
  if (!byTime) return `Points ${count(Math.round(start))} – ${count(Math.round(end))}`;
  const unit = end - start > 10 * SECOND ? SECOND : 1;
  return [start, end].map((x) => formatTime(Math.round(x / unit) * unit * 1000)).join(" – ");
}

export function paddedRange(low, high) {
  if (low == null) return [0, 1];
  const room = high * 0.08 - low * 0.08 || Math.abs(high) * 0.05 || 1;
  return [low - room, high + room];
}

/**
 * Round ticks as [value, label]. They are ours because uPlot's draws no axis, or never returns,
 * when a range is tiny beside its values.
 */
export function valueTicks(low, high, wanted) {
  const rough = high / wanted - low / wanted;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough * 0.8) ?? 10);
  const first = Math.ceil(low / step);
  const candidates = Array.from({ length: 2 * wanted }, (_, place) => (first + place) * step);
  const values = [...new Set(candidates)].filter((value) => value <= high);
  return formatScale(values, step).map((label, place) => [values[place], label]);
}
