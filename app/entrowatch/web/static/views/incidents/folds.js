// Ranked series by family: one row for the members that did the same.

import { count } from "../../base/numbers.js";
import { splitName } from "../../base/selectors.js";

// query/folding.py has the same.
const NOUNS = [
  ["pods", /^(.*[_.])?pod([_.]name)?$/],
  ["hosts", /^host([_.]?name)?$/],
  ["instances", /^(.*[_.])?instance([_.]id)?$/],
];

/** What an earlier release has stored has no `family`. */
export const foldKey = ({ series, family, kind }) => (family ? `${kind} ${family}` : series);

/** Lists of entries, in the order of their first. */
export const foldsOf = (entries) => [...Map.groupBy(entries, foldKey).values()];

/** {size, labels}: such as "4 pods", and the [label, value] pairs that all have. */
export function describeFold(entries) {
  const all = entries.map(({ series }) => new Map(splitName(series)[1]));
  const variety = (label) => new Set(all.map((own) => own.get(label))).size;
  const telling = [...all[0].keys()].filter((label) => variety(label) === all.length);
  const noun = NOUNS.find(([, name]) => telling.some((label) => name.test(label)))?.[0];
  const labels = new Map([...all[0]].filter(([label]) => variety(label) === 1));
  // Only the names of its pods may say which workload a family is of.
  const [, label, stem] = entries[0].family.match(/[{,](\w+)=~"([\w-]+)\(-/) ?? [];
  const isSaid = labels.has(label) || [...labels.values()].includes(stem);
  if (stem && !isSaid) labels.set(label, `${stem}-…`);
  return { size: `${count(all.length)} ${noun ?? "series"}`, labels: [...labels] };
}

/** Whether its chart needs its family. One that is gone has a past of its own to show. */
export const isNewcomer = ({ against, kind }) => against === "family" && kind !== "gone";
