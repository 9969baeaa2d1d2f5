// Adding a marker: a deploy or the like.

import { ask, labelled, toast } from "../../base/controls.js";
import { h } from "../../base/dom.js";
import { formatLabels, parseLabels } from "../../base/selectors.js";
import { fromField, now, toField, toRfc3339 } from "../../base/times.js";
import { addNote } from "../../client/notes.js";

const LEAD = "It is drawn on charts, and named in an incident that follows it shortly.";
const LABELS_HINT = "With labels, it concerns only the series that they fit.";

/** `labels` are the [label, value] pairs to suggest. */
export async function askForMarker(labels) {
  const text = h("input.field", { required: true, placeholder: "deploy checkout 2.4.1" });
  const time = h("input.field", { type: "datetime-local", step: 1, value: toField(now()) });
  const typed = h("input.field.code", {
    value: formatLabels(labels),
    placeholder: "service=checkout, zone=eu-1",
    autocapitalize: "off",
  });
  const untouched = time.value;
  const submit = () => {
    const marker = { text: text.value, labels: Object.fromEntries(parseLabels(typed.value)) };
    // Unless it was changed, the service's clock is the better one.
    if (time.value && time.value !== untouched) marker.time = toRfc3339(fromField(time.value));
    return addNote("markers", marker);
  };
  const content = [
    h("p.note", null, LEAD),
    labelled("What happened", text),
    labelled("When", time),
    labelled("Labels", typed),
    h("p.note", null, LABELS_HINT),
  ];
  if (await ask({ title: "Add a marker", content, accept: "Add", refuse: "Cancel", submit })) {
    toast("Marker added");
  }
}
