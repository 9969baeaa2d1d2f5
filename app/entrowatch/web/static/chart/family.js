// A series' family as charts take it: {band, replaced, peers}, each member with its placed points.

import { h } from "../base/dom.js";

const TITLES = {
  family: "Where its family’s members were before it began",
  replaced: "Members of its family that ended about when it began",
  peers: "Other members of its family",
};

/** The values that a chart of this span must have room for. */
export function familyValues(family, [from, to]) {
  if (!family) return [];
  const points = [...family.replaced, ...family.peers].flatMap((member) => member.points);
  const values = points.filter(({ at }) => at >= from && at <= to).map((point) => point.value);
  return family.band ? [...values, family.band.low, family.band.high] : values;
}

/** Entries of a `.key`: all, or those that this family has something for. */
export function familyKey(family) {
  const drawn = (members) => members.some((member) => member.points.length);
  const entry = (name, text) => h(`span.for-${name}`, { title: TITLES[name] }, text);
  return [
    (!family || family.band) && entry("family", "Family"),
    (!family || drawn(family.replaced)) && entry("replaced", "Replaced"),
    (!family || drawn(family.peers)) && entry("peers", "Peers"),
  ];
}
