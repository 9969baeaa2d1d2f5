// The page: puts the views together, and keeps them in step with the address and the service.

import { toast } from "./base/controls.js";
import { fill } from "./base/dom.js";
import { paced } from "./base/pace.js";
import { onPreferences } from "./base/preferences.js";
import { go, onRoute, route } from "./base/route.js";
import { request } from "./client/http.js";
import { subscribe } from "./client/socket.js";
import { EVENT_TYPES } from "./views/events.js";
import { Feed } from "./views/series/feed.js";
import { FileView } from "./views/file/file.js";
import { onFile } from "./views/file/input.js";
import { buildFrame, showConnection, showPane } from "./views/frame.js";
import { SeriesView } from "./views/series/series.js";
import { SeriesList } from "./views/series/list.js";
import { welcome } from "./views/welcome.js";

// No event tells of a new series or of its value, so the list is asked for at this interval.
const TICK_MILLISECONDS = 3000;
const STORM_MILLISECONDS = 1500;
// The service sends a position after 20 seconds of quiet.
const PATIENCE_MILLISECONDS = 50_000;

const main = document.getElementById("main");
const list = new SeriesList(document.getElementById("series"), onListed);
const feed = new Feed(document.getElementById("feed"));
const fileView = new FileView();
const relist = paced(list.refresh, STORM_MILLISECONDS);
const troubles = { request: null, socket: null };
let listed = null;
let subscribed = false;
// A view has an `element`, and may have a `title` and `follow`, `onEvent`, `reload` and `tick`.
let shown = { key: null, view: {}, ending: new AbortController() };

function show(key, create) {
  if (key === shown.key) return;
  shown.ending.abort();
  const ending = new AbortController();
  shown = { key, view: create(ending.signal), ending };
  fill(main, shown.view.element);
  main.scrollTop = 0;
  document.title = [shown.view.title, "Entrowatch"].filter(Boolean).join(" · ");
}

function followRoute(byUser) {
  const place = route();
  if (byUser) showPane(place.view || place.series || place.change ? "main" : "series");
  if (place.view === "file") show("file", () => fileView);
  else if (place.series) {
    show(`series ${place.series}`, (signal) => new SeriesView(place.series, { signal, onDeleted }));
  } else if (place.change) findSeriesOf(place.change);
  else showStart();
  shown.view.follow?.(place);
  list.follow(place);
  feed.render();
}

/** With nothing asked for: the series that changed last, or how to begin. */
function showStart() {
  if (listed?.first) return go({ series: listed.first }, { replace: true });
  if (!listed || listed.searching) return show("nothing", () => ({}));
  if (shown.key !== "welcome") showPane("main");
  show("welcome", () => welcome(list.refresh));
}

async function findSeriesOf(change) {
  const event = await request(`v1/changes/${encodeURIComponent(change)}`).catch((error) => {
    toast(error.message);
  });
  if (route().change === change)
    go(event ? { series: event.series, change } : {}, { replace: true });
}

function onDeleted() {
  listed = null;
  toast("Series deleted");
  go({}, { replace: true });
  list.refresh();
  feed.reload();
}

function onListed({ error, ...result }) {
  report("request", error?.message);
  if (error) return;
  listed = result;
  document.body.classList.toggle("empty", !listed.first && !listed.searching);
  const { view, series, change } = route();
  if (view !== "file" && !series && !change) showStart();
  // Only now is it certain that the token, if one is needed, is right.
  if (!subscribed) followEvents();
}

/** After a break all is read anew, which unlike resuming also covers deletes and a new store. */
function followEvents() {
  subscribed = true;
  let inStep = false;
  const onMessage = (message) => {
    if (EVENT_TYPES.includes(message.type)) {
      feed.add(message);
      shown.view.onEvent?.(message);
      relist();
    } else if (message.type === "gap" || (message.type === "position" && !inStep)) {
      inStep = true;
      report("socket", null);
      feed.reload();
      shown.view.reload?.();
      relist();
    }
  };
  const onLost = () => {
    inStep = false;
    report("socket", "The live connection is lost");
  };
  const handlers = { onMessage, onLost, patience: PATIENCE_MILLISECONDS };
  subscribe("v1/ws/changes", { positions: true }, handlers);
}

function report(source, trouble) {
  troubles[source] = trouble;
  showConnection(troubles.request ?? troubles.socket);
}

function tick() {
  if (document.hidden) return;
  list.refresh();
  feed.tick();
  shown.view.tick?.();
}

buildFrame();
onRoute(followRoute);
onPreferences(tick);
onFile((file) => {
  go({ view: "file" });
  fileView.open(file);
});
addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target.closest("input, select, dialog")) return;
  event.preventDefault();
  showPane("series");
  list.focusSearch();
});
document.addEventListener("visibilitychange", tick);
setInterval(tick, TICK_MILLISECONDS);
followRoute(true);
list.refresh();
