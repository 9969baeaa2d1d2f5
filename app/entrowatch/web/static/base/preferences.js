// What this browser remembers: the theme and the time zone.

const systemDark = matchMedia("(prefers-color-scheme: dark)");
const changes = new EventTarget();
const chosen = { theme: recall("localStorage", "theme"), zone: recall("localStorage", "zone") };

export const isDark = () => (chosen.theme ? chosen.theme === "dark" : systemDark.matches);
export const isUtc = () => chosen.zone === "utc";

/** Going back to the system's theme means following the system again. */
export function toggleTheme() {
  const other = isDark() ? "light" : "dark";
  choose("theme", isDark() === systemDark.matches ? other : null);
}

export function toggleZone() {
  choose("zone", isUtc() ? null : "utc");
}

export function onPreferences(listener, signal) {
  changes.addEventListener("change", () => listener(), { signal });
}

// Where a browser blocks storage, merely naming it throws; choices then last until a reload.
export function recall(storage, key) {
  try {
    return window[storage].getItem(`entrowatch.${key}`);
  } catch {
    return null;
  }
}

export function remember(storage, key, value) {
  try {
    if (value) window[storage].setItem(`entrowatch.${key}`, value);
    else window[storage].removeItem(`entrowatch.${key}`);
  } catch {
    // See above.
  }
}

function choose(key, value) {
  chosen[key] = value;
  remember("localStorage", key, value);
  apply();
}

function apply() {
  document.documentElement.dataset.theme = isDark() ? "dark" : "light";
  changes.dispatchEvent(new Event("change"));
}

systemDark.addEventListener("change", apply);
apply();
