// The value above and its entropy below, on one zoomable axis, with changes and markers.

import { button, Switch } from "../base/controls.js";
import { h, refill, setText } from "../base/dom.js";
import { count } from "../base/numbers.js";
import { onPreferences } from "../base/preferences.js";
import { describeView } from "./axes.js";
import { familyKey, familyValues } from "./family.js";
import { Flags } from "./flags.js";
import { bindKeys, bindPointer, KEY_HELP } from "./gestures.js";
import { showMarkerLabels } from "./marker-labels.js";
import { createPanel, sizeOf } from "./panel.js";
import { Readout } from "./readout.js";
import { bisect, Scale } from "./scale.js";

const PANELS = ["value", "entropy"];
// A view that ends within this share of its width from the newest point follows new points.
const FOLLOWING_SHARE = 0.002;

export class Chart {
  #points = [];
  #scale = new Scale([], null);
  #axisChoice = null;
  #range = null; // In `at`; null is everything.
  #marks = [];
  #markers = [];
  #family = null;
  #key = h("p.key", { hidden: true });
  #selected = null;
  #window = 0;
  #plots = [];
  #onRange;
  #onCompare;
  #drag = "compare";
  #flags;
  #markerLabels = h("div.marker-labels");
  #readout = new Readout();
  #panels = PANELS.map((name) => h(`div.panel.${name}`));
  #titles = PANELS.map((name) => h(`h2.legend.${name}`));
  #span = h("p.span");
  #reset = button("Show all", null, () => this.look(null), ".small");
  #axisToggle = button("", null, () => this.#toggleAxis(), ".small.quiet");
  #dragSwitch = new Switch("Dragging", { compare: "Compare", zoom: "Zoom" }, (choice) => {
    this.#drag = choice;
    this.#caption();
  });
  #dragChoice = h("div.actions", { title: KEY_HELP }, "Drag to", this.#dragSwitch.element);

  /**
   * `onSelect` gets the id of a clicked mark, `onRange` each range that the user moves to, and
   * `onCompare` one that the user wants compared.
   */
  constructor({ onSelect, onRange, onCompare, signal }) {
    [this.#onRange, this.#onCompare] = [onRange, onCompare];
    this.#flags = new Flags(onSelect);
    this.element = this.#layOut();
    const sizes = new ResizeObserver(() => {
      this.#plots.forEach((plot, place) => plot.setSize(sizeOf(this.#panels[place])));
    });
    sizes.observe(this.#panels[0]);
    onPreferences(() => this.#draw(true), signal);
    signal.addEventListener("abort", () => {
      sizes.disconnect();
      this.#destroyPlots();
    });
  }

  get range() {
    return this.#range;
  }

  /** Points without times have nothing to be compared by, so there a drag always zooms. */
  get dragCompares() {
    return this.#scale.timed && this.#drag === "compare";
  }

  describe({ counter, window }) {
    this.#window = window;
    setText(this.#titles[0], counter ? "Rate" : "Value");
    setText(this.#titles[1], `Normalized entropy of the last ${count(window)} points`);
  }

  /** Points are {at, time, index, value, entropy, score}. A view of the newest moves with them. */
  setPoints(points) {
    const old = this.#scale;
    const view = this.#view();
    const behind = (old.extent[1] - view[1]) / (view[1] - view[0]);
    const following = this.#range && old.ats.length && behind < FOLLOWING_SHARE;
    this.#points = points;
    this.#scale = new Scale(points, this.#axisChoice, this.#familyStart());
    const newAxis = this.#scale.byTime !== old.byTime;
    const advance = this.#scale.extent[1] - old.extent[1];
    if (following && advance > 0 && !newAxis) this.look(view.map((x) => x + advance));
    else this.#draw(newAxis);
  }

  /** See `markOf` in views/events.js. The selected one may have a `response`. */
  setMarks(marks, selected) {
    [this.#marks, this.#selected] = [marks, selected];
    this.#draw();
  }

  /** Deploys and the like, as {at, text}, oldest first. */
  setMarkers(markers) {
    this.#markers = markers;
    this.#draw();
  }

  /** See chart/family.js; null for none. It is drawn only on an axis of time. */
  setFamily(family) {
    this.#family = family;
    this.setPoints(this.#points);
  }

  setRange(range) {
    this.#range = range;
    this.#draw();
  }

  holds(mark) {
    return this.#scale.holds(mark.at);
  }

  /** Shows a mark with a window and a half on each side. */
  zoomTo(mark) {
    const { ats, xs } = this.#scale;
    const room = Math.round(1.5 * this.#window);
    const start = Math.max(bisect(ats, mark.at) - room, 0);
    this.look([xs[start], xs[Math.min(bisect(ats, mark.detectedAt) + room, xs.length - 1)]]);
  }

  /** Pans to a mark that is out of view. */
  reveal(mark) {
    const [start, end] = this.#view();
    const x = this.#scale.toX(mark.at);
    if (this.holds(mark) && (x < start || x > end)) this.pan((x - start) / (end - start) - 0.5);
  }

  /** Moves to a range of x, or to everything. */
  look(view) {
    const fitted = view && this.#scale.fit(view);
    this.setRange(fitted && fitted.map((x) => this.#scale.toAt(x)));
    this.#onRange(this.#range);
  }

  /** Asks what moved in a range of x, by default the one in view. */
  compare(view = this.#view()) {
    if (this.#scale.timed) this.#onCompare(view.map((x) => this.#scale.toAt(x)));
  }

  zoom(factor, around) {
    const [start, end] = this.#view();
    const selected = this.#selected && this.#scale.toX(this.#selected.at);
    around ??= selected > start && selected < end ? selected : (start + end) / 2;
    this.look([start, end].map((x) => around + (x - around) * factor));
  }

  pan(share) {
    const [start, end] = this.#view();
    if (this.#range) this.look([start, end].map((x) => x + (end - start) * share));
  }

  #layOut() {
    const label = `Chart of the value and its entropy. ${KEY_HELP}.`;
    const plots = h(
      "div.plots",
      { tabindex: 0, role: "group", "aria-label": label },
      [this.#markerLabels, this.#flags.element],
      [this.#panels[0], this.#titles[1], this.#panels[1]],
      this.#readout.element,
    );
    bindKeys(plots, this);
    const tools = h(
      "div.actions",
      null,
      button("Earlier", "left", () => this.pan(-0.5), ".small.bare.pans"),
      button("Later", "right", () => this.pan(0.5), ".small.bare.pans"),
      button("Zoom out", "minus", () => this.zoom(2), ".small.bare"),
      button("Zoom in", "plus", () => this.zoom(0.5), ".small.bare"),
      this.#reset,
    );
    const footer = h("footer", null, this.#span, this.#axisToggle, this.#dragChoice);
    const header = h("header", null, this.#titles[0], tools);
    return h("section.card.chart", null, header, this.#key, plots, footer);
  }

  get #drawnFamily() {
    return this.#scale.byTime ? this.#family : null;
  }

  #familyStart() {
    const members = this.#family ? [...this.#family.replaced, ...this.#family.peers] : [];
    return Math.min(...members.map(({ points }) => points[0]?.at ?? Infinity));
  }

  #drawFamily(painter) {
    if (!this.#drawnFamily) return;
    const { band, replaced, peers } = this.#drawnFamily;
    const pairs = ({ points }) => points.map(({ at, value }) => [this.#scale.toX(at), value]);
    if (band) painter.familyBand(band);
    for (const member of replaced) painter.trace(pairs(member), "muted", 0.7);
    for (const member of peers) painter.trace(pairs(member), "value", 0.3);
  }

  #toggleAxis() {
    this.#axisChoice = this.#scale.byTime ? "points" : "time";
    this.setPoints(this.#points);
  }

  #view() {
    const view = this.#range?.map((at) => this.#scale.toX(at));
    return (view && this.#scale.fit(view)) ?? this.#scale.extent;
  }

  #draw(anew = false) {
    if (anew || !this.#points.length) this.#destroyPlots();
    this.#caption();
    if (!this.#points.length) return;
    if (!this.#plots.length) this.#createPlots();
    this.#plots.forEach((plot, place) => {
      plot.setData([this.#scale.xs, this.#points.map((point) => point[PANELS[place]])]);
    });
  }

  #caption() {
    const { byTime, hasChoice } = this.#scale;
    const span = describeView(this.#view(), byTime);
    setText(this.#span, this.#points.length ? span : "No points to draw yet");
    setText(this.#axisToggle, byTime ? "Space evenly" : "Space by time");
    this.#axisToggle.hidden = !hasChoice;
    this.#dragChoice.hidden = !this.#scale.timed;
    refill(this.#key, this.#drawnFamily && familyKey(this.#drawnFamily));
    this.#key.hidden = !this.#key.childElementCount;
    this.#dragSwitch.show(this.#drag);
    this.element.classList.toggle("zoomed", Boolean(this.#range));
  }

  #createPlots() {
    this.#plots = PANELS.map((name, place) =>
      createPanel(this.#panels[place], name, {
        byTime: this.#scale.byTime,
        view: () => this.#view(),
        room: () =>
          familyValues(
            this.#drawnFamily,
            this.#view().map((x) => this.#scale.toAt(x)),
          ),
        back: (painter) => name === "value" && this.#drawFamily(painter),
        mark: (painter, plot) => this.#mark(name, painter, plot),
        onCursor: ({ cursor, over }) => {
          if (name !== "value") return;
          this.#readout.show(this.#points[cursor.idx], over.offsetLeft + cursor.left);
        },
      }),
    );
    bindPointer(this.#plots, this);
  }

  #destroyPlots() {
    for (const plot of this.#plots.splice(0)) plot.destroy();
  }

  /** Those of these marks or markers that are in view, each with its x. */
  #inView(marks) {
    const [start, end] = this.#view();
    return marks
      .filter((mark) => this.holds(mark))
      .map((mark) => [mark, this.#scale.toX(mark.at)])
      .filter(([, x]) => x >= start && x <= end);
  }

  #mark(name, painter, plot) {
    const [inView, markers] = [this.#inView(this.#marks), this.#inView(this.#markers)];
    const selected = this.#selected;
    for (const [, x] of markers) painter.marker(x);
    for (const [mark, x] of inView) painter.onset(x, mark.id === selected?.id);
    if (selected && this.holds(selected)) {
      if (name === "value") this.#markLevels(painter, selected);
      else if (selected.response) this.#markResponse(painter, selected.response);
    }
    if (name !== "value") return;
    const left = plot.bbox.left / devicePixelRatio;
    const placed = inView.map(([mark, x]) => [mark, left + plot.valToPos(x, "x")]);
    this.#flags.show(placed, selected?.id);
    const [start, end] = this.#view();
    const shares = markers.map(([marker, x]) => [marker, (x - start) / (end - start)]);
    showMarkerLabels(this.#markerLabels, shares);
  }

  #markLevels(painter, { at, detectedAt, levels }) {
    const [onset, detected] = [at, detectedAt].map((one) => this.#scale.toX(one));
    painter.band(onset, detected, "change");
    if (!levels) return;
    const [start, end] = this.#view();
    const reach = (end - start) / 25;
    painter.level(onset - reach, onset, levels[0]);
    painter.level(onset, onset + reach, levels[1]);
  }

  #markResponse(painter, { at, duration, extremumAt, extremum }) {
    const { ats, xs } = this.#scale;
    // Where points are thinned away, their number no longer tells where the response ends.
    const first = bisect(ats, at);
    const lastIndex = this.#points[first]?.index + duration - 1;
    const last = this.#points.findLastIndex((point) => point.index <= lastIndex);
    if (last >= first) painter.band(xs[first], xs[last], "entropy");
    painter.dot(this.#scale.toX(extremumAt), extremum);
  }
}
