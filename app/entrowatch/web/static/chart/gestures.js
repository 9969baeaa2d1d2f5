// Zooming and panning by mouse, finger and keyboard.

const LEAST_DRAG_PIXELS = 6;

export const KEY_HELP = "+ and − zoom, the arrow keys pan, 0 shows all";

export function bindKeys(element, chart) {
  const actions = {
    "+": () => chart.zoom(0.5),
    "=": () => chart.zoom(0.5),
    "-": () => chart.zoom(2),
    ArrowLeft: () => chart.pan(-0.2),
    ArrowRight: () => chart.pan(0.2),
    0: () => chart.look(null),
  };
  element.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || !actions[event.key]) return;
    event.preventDefault();
    actions[event.key]();
  });
}

/** A drag on any of the plots selects the same stretch on all. */
export function bindPointer(plots, chart) {
  const select = (left, width) => {
    for (const plot of plots) {
      plot.setSelect({ left, width, top: 0, height: plot.over.clientHeight }, false);
    }
  };
  for (const plot of plots) {
    bindDrag(plot, chart, select);
    plot.over.addEventListener("dblclick", () => chart.look(null));
    plot.over.addEventListener("wheel", (event) => onWheel(event, plot, chart), { passive: false });
  }
}

function bindDrag(plot, chart, select) {
  const { over } = plot;
  let start = null;
  const stretch = (event) => [start, pixel(event, over)].sort((a, b) => a - b);
  over.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    start = pixel(event, over);
    over.setPointerCapture(event.pointerId);
  });
  over.addEventListener("pointermove", (event) => {
    if (start === null) return;
    const [left, right] = stretch(event);
    select(left, right - left);
  });
  over.addEventListener("pointerup", (event) => {
    if (start === null) return;
    const [left, right] = stretch(event);
    if (right - left < LEAST_DRAG_PIXELS) return;
    chart.look([plot.posToVal(left, "x"), plot.posToVal(right, "x")]);
  });
  over.addEventListener("lostpointercapture", () => {
    start = null;
    select(0, 0);
  });
}

/** A pinch on a trackpad arrives as a wheel with Ctrl. A plain wheel scrolls the page. */
function onWheel(event, plot, chart) {
  if (event.ctrlKey || event.metaKey) {
    const factor = Math.exp(Math.max(-0.4, Math.min(event.deltaY / 100, 0.4)));
    chart.zoom(factor, plot.posToVal(pixel(event, plot.over), "x"));
  } else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) {
    chart.pan(event.deltaX / plot.over.clientWidth);
  } else {
    return;
  }
  event.preventDefault();
}

function pixel(event, over) {
  const { left, width } = over.getBoundingClientRect();
  return Math.max(0, Math.min(event.clientX - left, width));
}
