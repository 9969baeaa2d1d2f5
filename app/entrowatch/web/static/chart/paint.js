// What is drawn on a panel's canvas besides its line: the grid, and the marks of changes.

import { h } from "../base/dom.js";

const NAMES = [
  "value",
  "entropy",
  "change",
  "marker",
  "family",
  "text",
  "muted",
  "grid",
  "surface",
];

/** The theme's colours as a canvas needs them, with `light-dark()` resolved. */
export function themeColours() {
  const probe = document.body.appendChild(h("span"));
  const style = getComputedStyle(probe);
  const family = style.fontFamily;
  const colours = { font: (size) => `${size}px ${family}` };
  for (const name of NAMES) {
    probe.style.color = `var(--${name})`;
    colours[name] = style.color;
  }
  probe.remove();
  return colours;
}

export const faded = (rgb, opacity) => rgb.replace(")", `, ${opacity})`);

/** Draws on one plot, in the units of its scales. */
export class Painter {
  #plot;
  #colours;

  constructor(plot, colours) {
    this.#plot = plot;
    this.#colours = colours;
  }

  grid(ticks) {
    const { ctx, bbox } = this.#plot;
    ctx.save();
    ctx.font = this.#colours.font(11 * devicePixelRatio);
    [ctx.textAlign, ctx.textBaseline] = ["right", "middle"];
    for (const [value, label] of ticks) {
      const y = Math.round(this.#y(value));
      ctx.fillStyle = this.#colours.grid;
      ctx.fillRect(bbox.left, y, bbox.width, devicePixelRatio);
      ctx.fillStyle = this.#colours.muted;
      ctx.fillText(label, bbox.left - 8 * devicePixelRatio, y, bbox.left - 10 * devicePixelRatio);
    }
    ctx.restore();
  }

  onset(x, selected) {
    this.#upright(x, faded(this.#colours.change, selected ? 1 : 0.55), selected ? [] : [3, 3]);
  }

  marker(x) {
    this.#upright(x, this.#colours.marker, []);
  }

  band(start, end, colourName) {
    const { top, height } = this.#plot.bbox;
    this.#clipped((ctx) => {
      ctx.fillStyle = faded(this.#colours[colourName], 0.13);
      ctx.fillRect(this.#x(start), top, this.#x(end) - this.#x(start), height);
    });
  }

  /** Across the whole plot. One of no height is still seen. */
  familyBand({ low, high }) {
    const { left, width } = this.#plot.bbox;
    const [top, bottom] = [this.#y(high) - devicePixelRatio, this.#y(low) + devicePixelRatio];
    this.#clipped((ctx) => {
      ctx.fillStyle = this.#colours.family;
      ctx.fillRect(left, top, width, bottom - top);
    });
  }

  /** A faint line through [x, value] pairs. */
  trace(pairs, colourName, opacity) {
    this.#clipped((ctx) => {
      ctx.strokeStyle = faded(this.#colours[colourName], opacity);
      ctx.lineWidth = devicePixelRatio;
      for (const [x, value] of pairs) ctx.lineTo(this.#x(x), this.#y(value));
      ctx.stroke();
    });
  }

  level(start, end, value) {
    const y = this.#y(value);
    this.#line([this.#x(start), y], [this.#x(end), y], this.#colours.text, [], 1.5);
  }

  dot(x, value) {
    this.#clipped((ctx) => {
      ctx.arc(this.#x(x), this.#y(value), 3.5 * devicePixelRatio, 0, 2 * Math.PI);
      [ctx.fillStyle, ctx.strokeStyle] = [this.#colours.surface, this.#colours.entropy];
      ctx.lineWidth = 2 * devicePixelRatio;
      ctx.fill();
      ctx.stroke();
    });
  }

  #upright(x, colour, dashes) {
    const { top, height } = this.#plot.bbox;
    const place = Math.round(this.#x(x)) + 0.5;
    this.#line([place, top], [place, top + height], colour, dashes);
  }

  #line(start, end, colour, dashes, width = 1) {
    this.#clipped((ctx) => {
      [ctx.strokeStyle, ctx.lineWidth] = [colour, width * devicePixelRatio];
      ctx.setLineDash(dashes.map((length) => length * devicePixelRatio));
      ctx.moveTo(...start);
      ctx.lineTo(...end);
      ctx.stroke();
    });
  }

  #clipped(draw) {
    const { ctx, bbox } = this.#plot;
    ctx.save();
    ctx.beginPath();
    ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
    ctx.clip();
    ctx.beginPath();
    draw(ctx);
    ctx.restore();
  }

  #x(x) {
    return this.#plot.valToPos(x, "x", true);
  }

  #y(value) {
    return this.#plot.valToPos(value, "y", true);
  }
}
