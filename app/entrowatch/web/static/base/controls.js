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

/** Opens a modal dialog, and resolves to whether it was accepted. */
export function ask({ title, content, accept, refuse, look = ".primary" }) {
  const buttons = h(
    "footer",
    null,
    refuse && button(refuse, null, () => dialog.close()),
    h(`button.button${look}`, { value: "accepted" }, accept),
  );
  const form = h("form", { method: "dialog" }, h("h2", null, title), content, buttons);
  const dialog = h("dialog.dialog", { "aria-label": title }, form);
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue === "accepted");
    });
  });
}
