// Requests to the service. Paths are relative, so the page also works under a proxy's prefix.

import { askForToken, tokenBytes } from "./token.js";

// Long for a read; it only keeps a dead connection from blocking the reads queued behind it.
const READ_MILLISECONDS = 30_000;

/** `status` is 0 if no reply came. */
export class RequestError extends Error {
  constructor(message, status, field = null) {
    super(
      message.replace(
        /^(the|this|there|a|no|line) /,
        (word) => word[0].toUpperCase() + word.slice(1),
      ),
    );
    this.status = status;
    this.field = field;
  }
}

export function address(path, parameters = {}) {
  const url = new URL(path, document.baseURI);
  for (const [name, value] of Object.entries(parameters)) {
    if (value != null && value !== "") url.searchParams.set(name, value);
  }
  return url;
}

/** Sends `body` as JSON. */
export function post(path, body) {
  return request(path, {}, { method: "POST", body: JSON.stringify(body) });
}

export function authorization() {
  return tokenBytes() ? { Authorization: `Bearer ${tokenBytes()}` } : {};
}

/** The JSON of the reply. If the service wants a token, or a stronger one, the user is asked. */
export async function request(path, parameters, options = {}) {
  for (;;) {
    const sent = tokenBytes();
    const [reply, body] = await exchange(address(path, parameters), options);
    if (reply.ok && body) return body;
    const message = body?.message ?? body?.errors?.[0]?.message;
    const unexplained = `The service cannot be reached (HTTP ${reply.status})`;
    const error = new RequestError(message ?? unexplained, reply.status, body?.field);
    const tooWeak = reply.status === 403 && Boolean(sent);
    if (reply.status !== 401 && !tooWeak) throw error;
    const renewed = tokenBytes() !== sent || (await askForToken(sent && error.message, tooWeak));
    if (!renewed) throw error;
  }
}

async function exchange(url, options) {
  const signal = options.method ? options.signal : AbortSignal.timeout(READ_MILLISECONDS);
  try {
    const headers = authorization();
    if (typeof options.body === "string") headers["Content-Type"] = "application/json";
    const reply = await fetch(url, { ...options, signal, headers });
    return [reply, await reply.json().catch(() => null)];
  } catch {
    throw new RequestError("The service cannot be reached", 0);
  }
}
