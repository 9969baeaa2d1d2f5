// Building and updating elements. Strings only ever become text, never markup.

/** An element from "tag.class.class". Properties named `on…` are listeners, others attributes. */
export function h(selector, properties, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  for (const [name, value] of Object.entries(properties ?? {})) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) {
      element.setAttribute(name, value === true ? "" : value);
    }
  }
  return fill(element, ...children);
}

/** An SVG element. */
export function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return fill(element, ...children);
}

/** Replaces the children, leaving out those that are false, null or empty. */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat(2).filter((child) => child || child === 0));
  return element;
}

/** Changes the text only if it differs, so that a selection survives and nothing is re-announced. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Like `fill`, but what is unchanged stays in place, with its focus. */
export function refill(element, ...children) {
  const fresh = fill(element.cloneNode(), ...children);
  if (!fresh.isEqualNode(element)) element.replaceChildren(...fresh.childNodes);
}

/** Makes these the children, moving as few as it can, and keeping the focus where it is. */
export function arrange(element, children) {
  const focused = element.contains(document.activeElement) && document.activeElement;
  const wanted = new Set(children);
  for (const child of [...element.children]) if (!wanted.has(child)) child.remove();
  let place = element.firstChild;
  for (const child of children) {
    if (child === place) place = place.nextSibling;
    else element.insertBefore(child, place);
  }
  if (focused?.isConnected) focused.focus({ preventScroll: true });
}

/** A share from 0 to 1 as a CSS length. */
export const percent = (share) => `${(100 * share).toFixed(3)}%`;
