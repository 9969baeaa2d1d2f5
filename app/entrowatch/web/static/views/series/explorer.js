// The two side panes of the series. They follow the service only while they are on show.

import { paced } from "../../base/pace.js";
import { followFeed } from "../../client/socket.js";
import { Feed } from "./feed.js";
import { SeriesList } from "./list.js";

const STORM_MILLISECONDS = 1500;

export class Explorer {
  /** {first, searching} of the list, or null until that is known. */
  listed = null;
  #handlers;
  #active = false;
  #subscription = null;
  #list = new SeriesList(document.getElementById("series"), (result) => this.#onListed(result));
  #feed = new Feed(document.getElementById("feed"));
  #relist = paced(this.#list.refresh, STORM_MILLISECONDS);

  /** `onTrouble` gets a source and why it is out of date, or null if it no longer is. */
  constructor({ onListed, onEvent, onResume, onTrouble }) {
    this.#handlers = { onListed, onEvent, onResume, onTrouble };
  }

  follow(place) {
    this.#list.follow(place);
    this.#feed.render();
    if (!this.#active) this.#list.refresh();
    this.#active = true;
  }

  leave() {
    if (!this.#active) return;
    this.#subscription?.abort();
    [this.#active, this.#subscription, this.listed] = [false, null, null];
    for (const source of ["list", "events"]) this.#handlers.onTrouble(source, null);
  }

  /** No event tells of a new series or of its value. */
  tick() {
    if (!this.#active) return;
    this.#list.refresh();
    this.#feed.tick();
  }

  reload() {
    this.listed = null;
    this.#list.refresh();
    this.#feed.reload();
  }

  focusSearch() {
    this.#list.focusSearch();
  }

  #onListed({ error, ...listed }) {
    if (!this.#active) return;
    this.#handlers.onTrouble("list", error?.message);
    if (error) return;
    this.listed = listed;
    this.#handlers.onListed();
    // Only now is it certain that the token, if one is needed, is right.
    if (!this.#subscription) this.#followEvents();
  }

  #followEvents() {
    const { onEvent, onResume, onTrouble } = this.#handlers;
    this.#subscription = new AbortController();
    followFeed("v1/ws/changes", {
      onMessage: (event) => {
        this.#feed.add(event);
        onEvent(event);
        this.#relist();
      },
      onResume: () => {
        onTrouble("events", null);
        this.#feed.reload();
        onResume();
        this.#relist();
      },
      onLost: () => onTrouble("events", "The live connection is lost"),
      signal: this.#subscription.signal,
    });
  }
}
