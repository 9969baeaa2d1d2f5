// Comparing, zooming and panning by mouse, finger and keyboard.

import { bindDrag, shareOf } from "./drag.js";

export const KEY_HELP = "+ and − zoom, the arrow keys pan, 0 shows all, C compares what is in view";

export function bindKeys(element, chart) {
  const actions = {
    "+": () => chart.zoom(0.5),
    "=": () => chart.zoom(0.5),
    "-": () => chart.zoom(2),
    ArrowLeft: () => chart.pan(-0.2),
    ArrowRight: () => chart.pan(0.2),
    0: () => chart.look(null),
    c: () => chart.compare(),
    C: () => chart.compare(),
  };
  element.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || !actions[event.key]) return;
    event.preventDefault();
    actions[event.key]();
  });
}

/** A drag on any of the plots selects the same stretch on all. */
export function bindPointer(plots, chart) {
  const onStretch = (stretch) => {
    for (const plot of plots) {
      const [left, right] = (stretch ?? [0, 0]).map((share) => share * plot.over.clientWidth);
      plot.setSelect({ left, width: right - left, top: 0, height: plot.over.clientHeight }, false);
    }
  };
  for (const plot of plots) {
    const onDrop = (stretch, { shiftKey }) => {
      const view = stretch.map((share) => xAt(plot, share));
      if (chart.dragCompares && !shiftKey) chart.compare(view);
      else chart.look(view);
    };
    bindDrag(plot.over, { onStretch, onDrop });
    plot.over.addEventListener("dblclick", () => chart.look(null));
    plot.over.addEventListener("wheel", (event) => onWheel(event, plot, chart), { passive: false });
  }
}

/** A pinch on a trackpad arrives as a wheel with Ctrl. A plain wheel scrolls the page. */
function onWheel(event, plot, chart) {
  if (event.ctrlKey || event.metaKey) {
    const factor = Math.exp(Math.max(-0.4, Math.min(event.deltaY / 100, 0.4)));
    chart.zoom(factor, xAt(plot, shareOf(event, plot.over)));
  } else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) {
    chart.pan(event.deltaX / plot.over.clientWidth);
  } else {
    return;
  }
  event.preventDefault();
}

const xAt = (plot, share) => plot.posToVal(share * plot.over.getBoundingClientRect().width, "x");
