// Ranked series as small charts on one time axis, folded by family. Only the charts in sight are
// fetched.

import { button } from "../../base/controls.js";
import { arrange, h, refill } from "../../base/dom.js";
import { icon } from "../../base/icons.js";
import { count } from "../../base/numbers.js";
import { familyKey } from "../../chart/family.js";
import { Axis } from "../../strips/axis.js";
import { BAND_DEVIATIONS, Strip } from "../../strips/strip.js";
import { badge, importance, sentence } from "../events.js";
import { shortName } from "../names.js";
import { describeFold, foldKey, foldsOf, isNewcomer } from "./folds.js";

const MORE_ROWS = 20;
const MOST_ROWS = 500;
const EXCUSES = { 404: "This series is no longer stored.", 409: "This series is damaged." };

export class Ranking {
  #options;
  #axis;
  #folds = [];
  #unfolded = new Set();
  #isCut = false;
  #shared;
  #limit;
  #rows = new Map();
  #list = h("ol.ranked");
  #more = button("Show more", null, () => this.#grow(), ".more");
  #rest = h("p.note.rest");
  #sight = new IntersectionObserver((changes) => this.#onSight(changes), { rootMargin: "200px" });
  element = h("div.ranking.timed");

  /**
   * `load(series, span, withFamily)` resolves to {points, family}, and `hrefOf(series, span)` is
   * where a name leads. `rows` are shown at first; if `brief`, there is no way to more.
   */
  constructor({ load, hrefOf, onCompare, rows, brief = false, signal }) {
    [this.#options, this.#limit] = [{ load, hrefOf, brief, signal }, rows];
    const onPoint = (at) => this.#rows.forEach((row) => row.inSight && row.strip.read(at));
    this.#axis = new Axis(this.element, { onCompare, onPoint, signal });
    const head = h("div.head", null, legend(), this.#axis.ruler);
    this.#more.hidden = true;
    this.element.append(head, this.#list, this.#more, this.#rest);
    signal.addEventListener("abort", () => this.#sight.disconnect());
  }

  /**
   * Entries are {series, rank, importance, kind, summary, against, family}. `frame` is for
   * `Axis.show`, and the `shared` labels are not repeated in each row. If `isCut`, a family may
   * have more entries than these.
   */
  show(entries, frame, shared = {}, isCut = false) {
    const ranked = entries.map((entry, place) => ({ rank: place + 1, ...entry }));
    this.#folds = foldsOf(ranked).map((members) => ({ members, key: foldKey(members[0]) }));
    [this.#shared, this.#isCut] = [shared, isCut];
    this.#axis.show(frame);
    this.#render();
  }

  #grow() {
    const firstNew = this.#limit;
    this.#limit += MORE_ROWS;
    this.#render();
    this.#list.children[firstNew]?.querySelector("a").focus();
  }

  /** Unfolding pushes no other row out, unless the family is large. */
  #toggle(series) {
    const { key, members } = this.#folds.find(({ members }) => members[0].series === series);
    if (!this.#unfolded.delete(key)) {
      this.#unfolded.add(key);
      this.#limit += Math.min(members.length - 1, MORE_ROWS);
    }
    this.#render();
  }

  #render() {
    const lines = this.#folds.flatMap((fold) => {
      const entries = this.#unfolded.has(fold.key) ? fold.members : fold.members.slice(0, 1);
      return entries.map((entry) => [entry, fold]);
    });
    const shown = lines.slice(0, Math.min(this.#limit, MOST_ROWS));
    const rows = new Map(shown.map(([{ series }]) => [series, this.#row(series)]));
    for (const [series, row] of this.#rows) if (!rows.has(series)) this.#sight.unobserve(row.item);
    this.#rows = rows;
    for (const [entry, fold] of shown) this.#describe(entry, fold);
    const items = [...rows.values()].map((row) => row.item);
    arrange(this.#list, items);
    for (const row of rows.values()) if (row.inSight) this.#chart(row);
    const unshown = this.#options.brief ? 0 : lines.length - shown.length;
    this.#more.hidden = !unshown || shown.length === MOST_ROWS;
    refill(this.#more, `Show ${Math.min(unshown, MORE_ROWS)} more of ${count(unshown)}`);
    refill(this.#rest, unshown > 0 && this.#more.hidden && "Filter to find any of the others.");
  }

  #row(series) {
    if (this.#rows.has(series)) return this.#rows.get(series);
    const [link, strip] = [h("a.row", { "data-route": true }), new Strip(this.#axis)];
    const toggle = h("button.fold", { type: "button", onclick: () => this.#toggle(series) });
    const item = h(
      "li",
      { "data-series": series },
      h("div.about", null, link, toggle),
      strip.element,
    );
    this.#sight.observe(item);
    const excerpt = { points: [], family: null };
    return { series, item, link, toggle, strip, excerpt, excuse: "", loaded: null, busy: false };
  }

  #describe(entry, fold) {
    const row = this.#rows.get(entry.series);
    const isUnfolded = this.#unfolded.has(fold.key);
    const leads = fold.members.length > 1 && entry === fold.members[0];
    const whole = leads && (fold.description ??= describeFold(fold.members));
    const shownLabels = leads && !isUnfolded ? whole.labels : undefined;
    const [metric, labels] = shortName(entry.series, this.#shared, shownLabels);
    row.entry = entry;
    row.item.classList.toggle("member", entry !== fold.members[0]);
    row.link.href = this.#options.hrefOf(entry.series, this.#axis.span);
    refill(
      row.link,
      h("span.line", null, h("span.rank", null, count(entry.rank)), metric, importance(entry)),
      labels,
      h("span.words", null, entry.kind && badge(entry), sentence(entry)),
    );
    row.toggle.hidden = !leads;
    row.toggle.disabled = this.#options.brief;
    row.toggle.ariaExpanded = String(isUnfolded);
    refill(
      row.toggle,
      leads && [icon("down"), this.#isCut ? `At least ${whole.size}` : whole.size],
    );
  }

  #onSight(changes) {
    for (const { target, isIntersecting } of changes) {
      const row = this.#rows.get(target.dataset.series);
      if (row) row.inSight = isIntersecting;
      if (row?.inSight) this.#chart(row);
    }
  }

  /** Draws what is known at once, and again when the points of the present span have come. */
  async #chart(row) {
    const draw = () => row.strip.draw(row.excerpt, row.excuse, row.entry.kind === "gone");
    const wanted = () => `${this.#axis.span} ${isNewcomer(row.entry)}`;
    const asked = wanted();
    draw();
    if (row.busy || row.loaded === asked || this.#options.signal.aborted) return;
    row.busy = true;
    try {
      row.excerpt = await this.#options.load(row.series, this.#axis.span, isNewcomer(row.entry));
      [row.loaded, row.excuse] = [asked, "No points are kept of this span."];
    } catch (error) {
      row.excuse = EXCUSES[error.status] ?? error.message;
    }
    row.busy = false;
    if (asked === wanted()) draw();
    else this.#chart(row);
  }
}

function legend() {
  const title = `What the detector expected, give or take ${BAND_DEVIATIONS} ordinary deviations`;
  return h(
    "p.key",
    null,
    h("span.for-curve", null, "Value"),
    h("span.for-band", { title }, "Expected"),
    familyKey(),
    h("span.hint", null, "Drag to compare"),
  );
}
