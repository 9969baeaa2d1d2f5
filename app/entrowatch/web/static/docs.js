// The API reference: Swagger UI, with the page's token and theme.

import { button, placeholder } from "./base/controls.js";
import { fill, h } from "./base/dom.js";
import { isDark, onPreferences, toggleTheme } from "./base/preferences.js";
import { address, authorization, request } from "./client/http.js";
import { forgetButton } from "./client/token.js";

const reference = document.getElementById("reference");
const themeSwagger = () => document.documentElement.classList.toggle("dark-mode", isDark());

/** A token that was entered under "Authorize" comes first. */
function withToken(call) {
  call.headers = { ...authorization(), ...call.headers };
  return call;
}

themeSwagger();
onPreferences(themeSwagger);
fill(
  document.getElementById("tools"),
  forgetButton(),
  button("Switch theme", "theme", toggleTheme, ".quiet.bare"),
);

try {
  const spec = await request("openapi.json");
  window.SwaggerUIBundle({
    domNode: reference,
    spec: { ...spec, servers: [{ url: address(".").href.replace(/\/$/, "") }] },
    deepLinking: true,
    validatorUrl: null,
    requestInterceptor: withToken,
    // Keeps the remembered token out of the curl lines, which get copied and passed on.
    showMutatedRequest: false,
  });
} catch (error) {
  fill(
    reference,
    placeholder("alert", "The reference cannot be loaded", h("p", null, error.message)),
  );
}
