// Round places on a ruler, as [at, label].

import { count } from "../base/numbers.js";
import { calendar, DAY, HOUR, MINUTE, SECOND, zoneOffset } from "../base/times.js";
import { valueTicks } from "../chart/axes.js";

const STEPS = [
  [SECOND / 1000, [1, 10, 100]],
  [SECOND, [1, 2, 5, 10, 15, 30]],
  [MINUTE, [1, 2, 5, 10, 15, 30]],
  [HOUR, [1, 2, 3, 6, 12]],
  [DAY, [1, 2, 7, 14, 28]],
].flatMap(([unit, multiples]) => multiples.map((multiple) => multiple * unit));

/** Round on the clock of the chosen zone. Midnight is labelled with its date. */
export function timeTicks([from, to], most) {
  const least = (to - from) / most;
  const step = STEPS.find((one) => one >= least) ?? Math.ceil(least / DAY) * DAY;
  const [first, last] = [from, to].map((time) => (time + zoneOffset(time)) / step);
  const ticks = [];
  for (let number = Math.ceil(first); number <= last; number += 1) {
    const onTheWall = number * step;
    const time = onTheWall - zoneOffset(onTheWall - zoneOffset(onTheWall));
    const { year, day, clock } = calendar(time);
    const length = step < SECOND ? 12 : step < MINUTE ? 8 : 5;
    const date = step < 28 * DAY ? day : `${day} ${year}`;
    ticks.push([time, onTheWall % DAY ? clock.slice(0, length) : date]);
  }
  return ticks;
}

export function indexTicks([from, to], most) {
  const whole = valueTicks(from, to, most).filter(([index]) => Number.isInteger(index));
  return whole.map(([index]) => [index, count(index)]);
}
