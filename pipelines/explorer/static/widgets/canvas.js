// A canvas that stays sharp, and redraws when its size or the theme changes.

import { h } from "../app/dom.js";
import { theme } from "../app/theme.js";

/** `draw(context, width, height)` works in CSS pixels. The element's `redraw()` calls it. */
export function canvas(selector, properties, draw, signal) {
  const element = h(`canvas.${selector}`, properties);
  const context = element.getContext("2d");
  let [width, height, font] = [0, 0, ""];
  element.redraw = () => {
    if (!width) return;
    context.setTransform(element.width / width, 0, 0, element.height / height, 0, 0);
    context.clearRect(0, 0, width, height);
    Object.assign(context, { font, globalAlpha: 1, textAlign: "left", textBaseline: "middle" });
    draw(context, width, height);
  };
  const observer = new ResizeObserver(([{ contentRect }]) => {
    ({ width, height } = contentRect);
    element.width = Math.round(width * devicePixelRatio);
    element.height = Math.round(height * devicePixelRatio);
    font = `500 11px ${getComputedStyle(element).fontFamily}`;
    element.redraw();
  });
  observer.observe(element);
  signal.addEventListener("abort", () => observer.disconnect());
  theme.addEventListener("change", element.redraw, { signal });
  return element;
}

/** Call `ondrag(event, press)` for a press and each move until its release, then `onrelease`. */
export function onDrag(element, ondrag, onrelease) {
  element.addEventListener("pointerdown", (press) => {
    if (press.button !== 0) return;
    element.setPointerCapture(press.pointerId);
    const over = new AbortController();
    const { signal } = over;
    element.addEventListener("pointermove", (event) => ondrag(event, press), { signal });
    element.addEventListener("pointerup", (event) => onrelease?.(event, press), { signal });
    element.addEventListener("lostpointercapture", () => over.abort(), { signal });
    ondrag(press, press);
  });
}

/** How far across an element the pointer is, from 0 to 1. */
export function shareAcross(element, event) {
  const { left, width } = element.getBoundingClientRect();
  return Math.min(Math.max((event.clientX - left) / width, 0), 1);
}
