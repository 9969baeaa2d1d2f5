// Markers and mutes: what people tell the service about their own work.

import { parseTime } from "../base/times.js";
import { post, request } from "./http.js";

const edits = new EventTarget();

/** The listener is called when this page has added or removed a marker or a mute. */
export function onNotesEdited(listener) {
  edits.addEventListener("edit", () => listener());
}

/** As charts take it. */
export const placedMarker = (marker) => ({ ...marker, at: parseTime(marker.time) });

/** Oldest first. */
export async function fetchMarkers(parameters) {
  return (await request("v1/markers", parameters)).markers.map(placedMarker);
}

/** `kind` is "markers" or "mutes". */
export async function addNote(kind, note) {
  await post(`v1/${kind}`, note);
  edits.dispatchEvent(new Event("edit"));
}

export async function removeNote(kind, id) {
  try {
    await request(`v1/${kind}/${encodeURIComponent(id)}`, {}, { method: "DELETE" });
  } catch (error) {
    if (error.status !== 404) throw error; // It has ended, or someone else was quicker.
  }
  edits.dispatchEvent(new Event("edit"));
}
