// What surrounds the views: the tools, the state of the connection, and the tabs of small screens.

import { button } from "../base/controls.js";
import { fill, h, setText } from "../base/dom.js";
import { icon } from "../base/icons.js";
import { isUtc, onPreferences, toggleTheme, toggleZone } from "../base/preferences.js";
import { stopDemoButton } from "../client/demo.js";
import { forgetButton } from "../client/token.js";

const byId = (id) => document.getElementById(id);
const PANES = [
  ["series", "Series", "list"],
  ["main", "Chart", "chart"],
  ["feed", "Changes", "level_up"],
];
const tabs = new Map();

export function buildFrame() {
  const link = (label, iconName, properties) => {
    const content = [icon(iconName), h("span.label", null, label)];
    return h("a.button.quiet.shrinks", { title: label, ...properties }, content);
  };
  const zone = button("", null, toggleZone, ".quiet");
  zone.title = "Switch between local time and UTC";
  const nameZone = () => setText(zone, isUtc() ? "UTC" : "Local time");
  nameZone();
  onPreferences(nameZone);
  fill(
    byId("tools"),
    stopDemoButton(),
    link("Check a file", "upload", { href: "?view=file", "data-route": true }),
    link("API", "code", { href: "docs" }),
    forgetButton(),
    zone,
    button("Switch theme", "theme", toggleTheme, ".quiet.bare"),
  );
  for (const [pane, label, iconName] of PANES) {
    tabs.set(
      pane,
      button(label, iconName, () => showPane(pane), `.quiet.for-${pane}`),
    );
  }
  fill(byId("tabs"), [...tabs.values()]);
  showPane("series");
  // Following the link itself would put "#main" into addresses that get shared.
  document.querySelector(".skip").addEventListener("click", (event) => {
    event.preventDefault();
    showPane("main");
    byId("main").focus();
  });
}

/** A phone shows one pane. A tablet shows the main one and the side pane that was last asked for. */
export function showPane(pane) {
  document.body.dataset.pane = pane;
  if (pane !== "main") document.body.dataset.side = pane;
  for (const [name, tab] of tabs) tab.ariaPressed = String(name === pane);
}

/** `trouble` is why what is on show may be out of date, if it is. */
export function showConnection(trouble) {
  byId("connection").dataset.state = trouble ? "lost" : "live";
  setText(byId("connection"), trouble ? "Reconnecting" : "Live");
  byId("trouble").hidden = !trouble;
  const consequence = "What you see may be out of date. The page keeps trying.";
  setText(byId("trouble"), trouble ? `${trouble}. ${consequence}` : "");
}
