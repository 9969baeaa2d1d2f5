// The access token: asked for when the service wants one, and never put into an address.

import { ask, button } from "../base/controls.js";
import { h } from "../base/dom.js";
import { recall, remember } from "../base/preferences.js";

const PROTECTED = "This service is protected. Its read token is enough to look around.";
const TOO_WEAK = "Your token does not allow this. Enter a stronger one, or cancel to keep yours.";

let token = recall("sessionStorage", "token") ?? recall("localStorage", "token");
let asking = null;
const forgetter = button("Forget token", "key", forget, ".quiet.shrinks");
forgetter.hidden = !token;

/** The button that forgets the token. It is seen only while there is one. */
export const forgetButton = () => forgetter;

/** The token's UTF-8 bytes, a character each, which is the form that headers and `btoa` take. */
export function tokenBytes() {
  return token && String.fromCharCode(...new TextEncoder().encode(token));
}

/**
 * Resolves to whether a token was entered. All who ask at once share one dialog. Without
 * `optional` it cannot be dismissed, since the page would have nothing to show.
 */
export function askForToken(complaint, optional) {
  asking ??= prompt(complaint, optional).finally(() => (asking = null));
  return asking;
}

async function prompt(complaint, optional) {
  const field = h("input.field", { type: "password", required: true, autocomplete: "off" });
  const keep = h("input", { type: "checkbox", checked: Boolean(recall("localStorage", "token")) });
  const dialog = {
    title: "Enter an access token",
    content: [
      h("p.note", null, optional ? TOO_WEAK : PROTECTED),
      complaint && h("p.notice.error", { role: "alert" }, complaint),
      h("label.labelled", null, "Token", field),
      h("label.check", null, keep, "Remember on this device"),
    ],
    accept: "Continue",
    refuse: optional && "Cancel",
  };
  while (!(await ask(dialog))) if (optional) return false;
  store(field.value.trim(), keep.checked);
  return true;
}

function store(value, lasting) {
  token = value;
  remember("sessionStorage", "token", lasting ? null : value);
  remember("localStorage", "token", lasting ? value : null);
  forgetter.hidden = !token;
}

function forget() {
  store(null, false);
  // Clears what the token has shown, and closes the sockets that it opened.
  location.reload();
}
