// Numbers as people read them. In English notation, like the summaries that they stand beside.

const formats = new Map();

export function formatNumber(value, digits = 4, notation = "standard") {
  if (value == null || !Number.isFinite(value)) return "–";
  const size = Math.abs(value);
  if (size >= 1e15 || (size > 0 && size < 1e-4)) {
    return value.toExponential(digits - 1).replace(/\.?0*e/, "e");
  }
  if (notation === "standard" && size >= 10 ** digits) return count(Math.round(value));
  const key = `${digits} ${notation}`;
  if (!formats.has(key)) {
    formats.set(key, new Intl.NumberFormat("en", { maximumSignificantDigits: digits, notation }));
  }
  // Giga, since "50B" beside a series of bytes would mislead.
  return formats
    .get(key)
    .format(value + 0)
    .replace("B", "G");
}

/** For where there is little room: millions and above get a suffix. */
export function formatShort(value, digits) {
  return formatNumber(value, digits, Math.abs(value) >= 1e6 ? "compact" : "standard");
}

/** Short labels for numbers that are `step` apart, with just the digits that tell them apart. */
export function formatScale(values, step) {
  const size = Math.max(...values.map(Math.abs));
  const needed = Math.floor(Math.log10(size)) - Math.floor(Math.log10(step)) + 1;
  const digits = Math.min(Math.max(needed || 1, 1), 16);
  const notation = size >= 1e5 && digits <= 4 ? "compact" : "standard";
  return values.map((value) => formatNumber(value, digits, notation));
}

export const formatEntropy = (entropy) => entropy?.toFixed(3) ?? "–";

export const count = (number) => number.toLocaleString("en");

export const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
