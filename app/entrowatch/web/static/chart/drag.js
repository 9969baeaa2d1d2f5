// Selecting a stretch of a chart by dragging over it, with a mouse or a finger.

// A finger that taps or starts to scroll also moves a little.
const LEAST_PIXELS = { mouse: 6, pen: 12, touch: 20 };

/** Where the pointer is, from 0 at the element's left edge to 1 at its right. */
export function shareOf(event, element) {
  const { left, width } = element.getBoundingClientRect();
  return Math.max(0, Math.min((event.clientX - left) / width, 1));
}

/**
 * `onStretch` gets the two shares between which the drag lies, and null when it is over. `onDrop`
 * gets them with the event, unless the drag was too short or Escape gave it up.
 */
export function bindDrag(element, { onStretch, onDrop }) {
  let start = null;
  const stretch = (event) => [start, shareOf(event, element)].sort((a, b) => a - b);
  const isLong = (event) => {
    const pixels = Math.abs(shareOf(event, element) - start) * element.clientWidth;
    return pixels >= (LEAST_PIXELS[event.pointerType] ?? LEAST_PIXELS.mouse);
  };
  const onKey = (event) => event.key === "Escape" && end();

  function end() {
    start = null;
    removeEventListener("keydown", onKey);
    onStretch(null);
  }

  element.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    start = shareOf(event, element);
    addEventListener("keydown", onKey);
  });
  element.addEventListener("pointermove", (event) => {
    if (start === null) return;
    if (!event.buttons) return end();
    // Not before, or a click would no longer reach a link within the element.
    if (isLong(event)) element.setPointerCapture(event.pointerId);
    onStretch(stretch(event));
  });
  element.addEventListener("pointerup", (event) => {
    const dropped = start !== null && isLong(event) && stretch(event);
    end();
    if (dropped) onDrop(dropped, event);
  });
  element.addEventListener("pointercancel", end);
}
