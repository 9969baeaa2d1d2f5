// The mutes in force and the latest markers, with the means to add and remove them.

import { ask, button, card, toast } from "../../base/controls.js";
import { h, refill } from "../../base/dom.js";
import { formatDuration, formatMoment, MINUTE, now, parseTime } from "../../base/times.js";
import { fetchMarkers, removeNote } from "../../client/notes.js";
import { labelChips } from "../names.js";
import { askForMarker } from "./marker-dialog.js";
import { askForMute } from "./mute-dialog.js";

const MOST_MARKERS = 100;
const NO_MUTES = "Nothing is muted. Mute series before planned work, and they reach no sink.";
const NO_MARKERS = "No markers yet. Mark each deploy, and an incident that follows will name it.";

export class NotesView {
  title = "Mutes and markers";
  #mutes = h("ul.notes");
  #markers = h("ul.notes");

  constructor() {
    const mute = button("Add mute", "mute", () => askForMute([]), ".small");
    const mark = button("Add marker", "marker", () => askForMarker([]), ".small");
    this.element = h(
      "article.view.narrow",
      null,
      h("header.heading", null, h("h1", null, this.title)),
      card("Mutes in force", mute, this.#mutes),
      card("Latest markers", mark, this.#markers),
    );
  }

  async onSituation({ mutes }) {
    refill(this.#mutes, mutes.length ? mutes.map(muteItem) : h("li.note", null, NO_MUTES));
    // A failure leaves the old ones, and the banner tells why.
    const markers = await fetchMarkers({ limit: MOST_MARKERS }).catch(() => null);
    if (!markers) return;
    const items = markers.reverse().map(markerItem);
    refill(this.#markers, items.length ? items : h("li.note", null, NO_MARKERS));
  }
}

function muteItem({ id, match, until, comment }) {
  const end = parseTime(until);
  const minutes = Math.max(Math.ceil((end - now()) / MINUTE), 1);
  const left = `Until ${formatMoment(end)}, ${formatDuration(minutes * MINUTE)} more`;
  const words = [h("code", null, match), comment && h("bdi", null, comment)];
  const question = { title: "End this mute?", accept: "End it", content: h("code", null, match) };
  const remove = () => confirmRemoval("mutes", id, question, "Mute ended");
  return item(id, words, left, button("End", null, remove, ".small"));
}

function markerItem({ id, at, text, labels }) {
  const words = [h("strong", null, h("bdi", null, text)), labelChips(Object.entries(labels ?? {}))];
  const content = h("p", null, text);
  const question = { title: "Delete this marker?", accept: "Delete", look: ".danger", content };
  const remove = () => confirmRemoval("markers", id, question, "Marker deleted");
  return item(id, words, formatMoment(at), button("Delete", null, remove, ".small"));
}

// With its id, an item is never taken for a like one, whose button would remove another.
function item(id, words, when, remover) {
  return h("li", { "data-id": id }, h("div", null, words), h("span.note", null, when), remover);
}

async function confirmRemoval(kind, id, question, done) {
  if (await ask({ ...question, refuse: "Cancel", submit: () => removeNote(kind, id) })) toast(done);
}
