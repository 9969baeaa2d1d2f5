// Small parts that several views use.

import { h } from "./dom.js";
import { icon } from "./icons.js";

const TOAST_MILLISECONDS = 5000;
let toastTimer;

/** `look` is extra classes, such as ".primary". With ".bare", only the icon is seen. */
export function button(label, iconName, onclick, look = "") {
  const title = look.includes(".bare") || look.includes(".shrinks") ? label : null;
  const content = [iconName && icon(iconName), h("span.label", null, label)];
  return h(`button.button${look}`, { type: "button", title, onclick }, content);
}

/** A link within the page that looks like a button. */
export function linkButton(label, iconName, address, look = "") {
  const content = [iconName && icon(iconName), h("span.label", null, label)];
  const title = look.includes(".shrinks") ? label : null;
  return h(`a.button${look}`, { href: address, title, "data-route": true }, content);
}

/** Buttons of which one is pressed. `choices` maps each value to its label. */
export class Switch {
  #buttons;

  constructor(label, choices, onChoose) {
    this.#buttons = Object.entries(choices).map(([value, text]) => [
      value,
      button(text, null, () => onChoose(value), ".small.quiet"),
    ]);
    const buttons = this.#buttons.map(([, element]) => element);
    this.element = h("div.switch", { role: "group", "aria-label": label }, buttons);
  }

  show(chosen) {
    for (const [value, element] of this.#buttons) element.ariaPressed = String(value === chosen);
  }
}

export const labelled = (label, field) => h("label.labelled", null, label, field);

/** What stands in for a view until its first reply. */
export const loading = () => h("div.loading", { "aria-label": "Loading", role: "status" });

export function card(title, aside, ...content) {
  const heading = h("header", null, h("h2", null, title), aside);
  return h("section.card", { "aria-label": title }, heading, content);
}

export function placeholder(iconName, title, ...content) {
  return h("div.placeholder", null, icon(iconName), h("h2", null, title), content);
}

/** Terms with their values, from [term, value] pairs. */
export function facts(pairs) {
  return pairs.map(([term, value]) => h("div", null, h("dt", null, term), h("dd", null, value)));
}

/** A figure in a `dl.tiles`. */
export function tile(label, value, note) {
  const parts = [h("dt", null, label), h("dd.figure", null, value), h("dd.note", null, note)];
  return h("div.tile", null, parts);
}

export function toast(message) {
  const element = document.getElementById("toast");
  element.textContent = message;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (element.textContent = ""), TOAST_MILLISECONDS);
}

export async function copy(text, what) {
  try {
    await navigator.clipboard.writeText(text);
    toast(`${what} copied`);
  } catch {
    // Browsers offer the clipboard only over HTTPS and on localhost.
    const field = h("input.field", { readonly: true, value: text, "aria-label": what });
    const closed = ask({ title: `Copy the ${what.toLowerCase()}`, content: field, accept: "Done" });
    field.select();
    await closed;
  }
}

/**
 * Opens a modal dialog, and resolves to whether it was accepted. With `submit`, accepting calls
 * that first; if it throws, the dialog stays open with what was typed, and says why.
 */
export function ask({ title, content, accept, refuse, submit, look = ".primary" }) {
  const accepter = h(`button.button${look}`, null, accept);
  const complaint = h("p.notice.error", { role: "alert", hidden: true });
  const refuser = refuse && button(refuse, null, () => dialog.close());
  const parts = [h("h2", null, title), content, submit && complaint];
  const form = h("form", { onsubmit }, parts, h("footer", null, refuser, accepter));
  const dialog = h("dialog.dialog", { "aria-label": title }, form);

  async function onsubmit(event) {
    event.preventDefault();
    if (form.ariaBusy) return;
    form.ariaBusy = "true";
    try {
      await submit?.();
      dialog.close("accepted");
    } catch (error) {
      [complaint.textContent, complaint.hidden] = [error.message, false];
    }
    form.ariaBusy = null;
  }

  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue === "accepted");
    });
  });
}
