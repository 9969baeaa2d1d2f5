// Times are whole microseconds since 1970: a Date would merge points that are sent together.

import { isUtc } from "./preferences.js";

export const [SECOND, MINUTE, HOUR, DAY] = [1e6, 60e6, 3600e6, 86400e6];

const UNITS = [
  [DAY, "d"],
  [HOUR, "h"],
  [MINUTE, "min"],
  [SECOND, "s"],
  [1e3, "ms"],
  [1, "µs"],
];
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

export const now = () => Date.now() * 1000;

/** From RFC 3339; NaN if it is not. */
export function parseTime(text) {
  const fraction = /\.(\d+)/.exec(text)?.[1] ?? "";
  return Date.parse(text.replace(/\.\d+/, "")) * 1000 + Number(fraction.padEnd(6, "0").slice(0, 6));
}

export function toRfc3339(time) {
  const second = Math.floor(Math.round(time) / 1e6);
  const fraction = `.${String(Math.round(time) - second * 1e6).padStart(6, "0")}`;
  return `${new Date(second * 1000).toISOString().slice(0, 19)}${fraction.replace(/\.?0+$/, "")}Z`;
}

/** How far the chosen zone's clock is ahead of UTC at a time. */
export function zoneOffset(time) {
  return isUtc() ? 0 : -new Date(time / 1000).getTimezoneOffset() * MINUTE;
}

const onTheWall = (time) => new Date(Math.floor((time + zoneOffset(time)) / 1000));

/** The value of a `datetime-local` field, in the chosen zone. */
export const toField = (time) => onTheWall(time).toISOString().slice(0, 19);

export const fromField = (value) => Date.parse(value + (isUtc() ? "Z" : "")) * 1000;

/** The parts of a time in the chosen zone: year "2025", day "4 Mar", clock "13:05:09.250". */
export function calendar(time) {
  const shifted = onTheWall(time);
  const [year, month] = [String(shifted.getUTCFullYear()), MONTHS[shifted.getUTCMonth()]];
  const clock = shifted.toISOString().slice(11, 23);
  return { year, month, day: `${shifted.getUTCDate()} ${month}`, clock };
}

export function formatTime(time) {
  const { year, day, clock } = calendar(time);
  return `${day} ${year}, ${clock.replace(".000", "")}`;
}

/** To the second, and without the date if that is today's, or that of the time `beside`. */
export function formatMoment(time, beside = now()) {
  const [{ year, day, clock }, other] = [calendar(time), calendar(beside)];
  const date = year !== other.year ? `${day} ${year}, ` : day !== other.day ? `${day}, ` : "";
  return date + clock.slice(0, 8);
}

export const formatSpan = ([from, to]) => `${formatMoment(from)} – ${formatMoment(to, from)}`;

export function formatDuration(length) {
  // The largest unit of which there are two, so that rounding loses little.
  const [size, unit] = UNITS.find(([size]) => length >= 2 * size) ?? UNITS.at(-1);
  return length === 1e6 ? "1 s" : `${Math.round(length / size)} ${unit}`;
}

/** Such as "5 min ago"; a date if it is long ago or yet to come. */
export function formatAge(time) {
  const age = now() - time;
  if (Math.abs(age) < 10e6) return "just now";
  if (age > 0 && age < 7 * 86400e6) return `${formatDuration(age)} ago`;
  const { year, day } = calendar(time);
  return age < 0 ? formatTime(time) : `${day} ${year}`;
}
