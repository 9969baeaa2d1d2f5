// Line icons on a grid of 20 by 20.

import { svg } from "./dom.js";

const PATHS = {
  level_up: "M2.5 14.5H9l2-9h6.5",
  level_down: "M2.5 5.5H9l2 9h6.5",
  spread_up: "M2 10h5l2-5 3 10.5 3-11 2.5 9",
  spread_down: "M2.5 13.5l2.5-9 3 11 3-10.5 2 5h5",
  shape: "M2 15c3 0 2-10 4.5-10S8 12 10 12s1.5-5 3.5-5S15 15 18 15",
  trend: "M2.5 14.5h6l9-9M13 5.5h4.5V10",
  flatline: "M2 10l2-4 2.5 8 2-4H18",
  spike: "M2 14h5.5L10 4l2.5 10H18",
  silence: "M2 10l2-3 2.5 6L8 10m3.5 0h.5m2.5 0h.5m2.5 0h.5",
  gone: "M2 10l2-3 2.5 6L8.5 10M12 7l6 6M18 7l-6 6",
  search: "M9 3.5a5.5 5.5 0 100 11 5.5 5.5 0 000-11zM13 13l4 4",
  upload: "M10 13V3M6 7l4-4 4 4M3.5 13v3.5h13V13",
  code: "M7 5.5L2.5 10 7 14.5M13 5.5l4.5 4.5-4.5 4.5",
  theme: "M10 3a7 7 0 100 14 7 7 0 000-14zm0 0v14m0-10.5l3-3M10 10.5l5.3-5.3M10 14.5l6.7-6.7",
  key: "M6.5 10a3.5 3.5 0 100 7 3.5 3.5 0 000-7zM9 11l7.5-7.5M14 6l2.5 2.5",
  link: "M8.5 11.5l3-3M9 6l1.5-1.5a3.5 3.5 0 015 5L14 11M11 14l-1.5 1.5a3.5 3.5 0 01-5-5L6 9",
  copy: "M7.5 7.5h9v9h-9zM4 12.5h-.5v-9h9V4",
  trash: "M3.5 5.5h13M8 5.5v-2h4v2M5 5.5l.8 11h8.4l.8-11M8.5 9v4M11.5 9v4",
  plus: "M10 4.5v11M4.5 10h11",
  minus: "M4.5 10h11",
  left: "M12 5l-5 5 5 5",
  right: "M8 5l5 5-5 5",
  down: "M5 8l5 5 5-5",
  play: "M6 4l10 6-10 6z",
  stop: "M5.5 5.5h9v9h-9z",
  list: "M3.5 5.5h13M3.5 10h13M3.5 14.5h13",
  chart: "M3 3v14h14M6 13l3-5 3 3 4-6",
  alert: "M10 3l7.5 13.5h-15zM10 8.5v3.5M10 14.3v.1",
  check: "M4 10.5l4 4 8-9",
  close: "M5 5l10 10M15 5L5 15",
  clock: "M10 3a7 7 0 100 14 7 7 0 000-14zM10 6v4l3 2",
  compare: "M3 7h12M12 4l3 3-3 3M17 13H5M8 10l-3 3 3 3",
  marker: "M5 17.5V3h10.5L13 6.5l2.5 3.5H5",
  mute: "M3 7.5h3L10.5 4v12L6 12.5H3zM13.5 8l4 4M17.5 8l-4 4",
};

export function icon(name) {
  const path = svg("path", { d: PATHS[name] ?? PATHS.alert });
  return svg("svg", { class: "icon", viewBox: "0 0 20 20", "aria-hidden": "true" }, path);
}
