// A websocket that comes back by itself.

import { address } from "./http.js";
import { tokenBytes } from "./token.js";

const FIRST_PAUSE = 400;
const LONGEST_PAUSE = 5000;
// The service sends a position after 20 seconds of quiet.
const PATIENCE_MILLISECONDS = 50_000;

/**
 * Follows a feed of events or incidents. `onResume` is called at first and after each break, when
 * all should be read anew: unlike resuming from a cursor, that also covers deletes and a new store.
 */
export function followFeed(path, { onMessage, onResume, onLost, signal }) {
  let inStep = false;
  const handlers = {
    onMessage(message) {
      if (message.type === "gap" || (message.type === "position" && !inStep)) {
        inStep = true;
        onResume();
      } else if (message.type !== "position" && message.type !== "error") onMessage(message);
    },
    onLost() {
      inStep = false;
      onLost();
    },
  };
  subscribe(path, { positions: true }, { ...handlers, patience: PATIENCE_MILLISECONDS, signal });
}

/**
 * Calls `onMessage` with each message and `onLost` at each break, until `signal` aborts.
 * With `patience`, that many milliseconds without a message count as a break.
 */
export function subscribe(path, parameters, { onMessage, onLost, patience, signal }) {
  const url = address(path, parameters);
  url.protocol = url.protocol.replace("http", "ws");
  let socket, timer;
  let pause = FIRST_PAUSE;

  function connect() {
    socket = new WebSocket(url, subprotocols());
    socket.onclose = reconnect;
    socket.onmessage = ({ data }) => {
      const message = JSON.parse(data);
      if (message.type !== "error") pause = FIRST_PAUSE;
      watch();
      onMessage(message);
    };
    watch();
  }

  function watch() {
    clearTimeout(timer);
    if (patience) timer = setTimeout(reconnect, patience);
  }

  function close() {
    clearTimeout(timer);
    socket.onclose = socket.onmessage = null;
    socket.close();
  }

  function reconnect() {
    close();
    // Spread out, so that a restarted service is not met by all pages at once.
    timer = setTimeout(connect, pause * (0.5 + Math.random() / 2));
    pause = Math.min(pause * 2, LONGEST_PAUSE);
    onLost?.();
  }

  signal?.addEventListener("abort", close);
  connect();
}

/** A browser can set no header on a websocket, so the token goes as a subprotocol. */
function subprotocols() {
  if (!tokenBytes()) return [];
  const encoded = btoa(tokenBytes()).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
  return ["entrowatch", `token.${encoded}`];
}
