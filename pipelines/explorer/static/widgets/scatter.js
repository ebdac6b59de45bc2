// The points of the map, on a canvas that pans and zooms.

import { clamp } from "../app/dom.js";
import { colour } from "../app/theme.js";
import { canvas, onDrag } from "./canvas.js";

const MARGIN = 64;
const REACH = 18;
const MAX_LABELS = 60;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

/** Points are `{ x, y, name, colour }`, with x and y from 0 to 1. */
export function scatter({ onselect, onopen, signal }) {
  let [points, others, selected, hovered] = [[], [], null, null];
  const view = { zoom: 1, x: 0.5, y: 0.5, width: 1, height: 1 };
  const scale = () => [view.width - 2 * MARGIN, view.height - 2 * MARGIN].map((size) => size * view.zoom);

  function place({ x, y }) {
    const [across, down] = scale();
    return [view.width / 2 + (x - view.x) * across, view.height / 2 + (y - view.y) * down];
  }

  function drawLabels(context, visible, radius) {
    const taken = [];
    const wanted = [selected, hovered, ...(visible.length <= MAX_LABELS ? visible : [])];
    Object.assign(context, { textAlign: "center", lineWidth: 4, lineJoin: "round", strokeStyle: colour("page") });
    for (const point of new Set(wanted.filter(Boolean))) {
      const text = point.name.length > 28 ? `${point.name.slice(0, 27)}…` : point.name;
      const half = context.measureText(text).width / 2 + 4;
      const [centre, middle] = place(point);
      const x = clamp(centre, half, view.width - half);
      const isFree = (y) => !taken.some((box) => Math.abs(box.x - x) < box.half + half && Math.abs(box.y - y) < 14);
      const y = [middle + radius + 12, middle - radius - 11].find(isFree);
      if (y === undefined) continue;
      taken.push({ x, y, half });
      context.fillStyle = colour(point === selected || point === hovered ? "ink" : "soft");
      context.strokeText(text, x, y);
      context.fillText(text, x, y);
    }
  }

  function draw(context, width, height) {
    Object.assign(view, { width, height });
    const visible = points.filter((point) => {
      const [x, y] = place(point);
      return x > 0 && x < width && y > 0 && y < height;
    });
    const radius = clamp(70 / Math.sqrt(visible.length + others.length + 1), 2.2, 8);
    const circle = (point, size) => {
      context.beginPath();
      context.arc(...place(point), size, 0, 2 * Math.PI);
    };
    for (const point of [...others, ...visible]) {
      context.fillStyle = colour(point.colour ?? "line");
      circle(point, radius);
      context.fill();
    }
    Object.assign(context, { lineWidth: 2, strokeStyle: colour("ink") });
    for (const point of [selected, hovered].filter(Boolean)) {
      circle(point, radius + 3);
      context.stroke();
    }
    drawLabels(context, visible, radius);
  }

  /** The point of least cost, given each one's offset from a place on the screen. */
  function cheapest([x, y], cost) {
    let [best, least] = [null, Infinity];
    for (const point of points) {
      const [pointX, pointY] = place(point);
      const value = cost(pointX - x, pointY - y);
      if (value < least) [best, least] = [point, value];
    }
    return best;
  }

  const under = (event) =>
    cheapest([event.offsetX, event.offsetY], (dx, dy) => (Math.hypot(dx, dy) < REACH ? Math.hypot(dx, dy) : Infinity));

  function choose(point) {
    selected = point;
    element.redraw();
    onselect(point);
  }

  function moveTo(x, y) {
    const edge = 0.5 / view.zoom;
    Object.assign(view, { x: clamp(x, edge, 1 - edge), y: clamp(y, edge, 1 - edge) });
    element.redraw();
  }

  function zoomBy(factor, atX = view.width / 2, atY = view.height / 2) {
    const before = scale();
    view.zoom = clamp(view.zoom * factor, 1, 64);
    const shift = (offset, axis) => offset / before[axis] - offset / scale()[axis];
    moveTo(view.x + shift(atX - view.width / 2, 0), view.y + shift(atY - view.height / 2, 1));
  }

  function onkeydown(event) {
    if (event.key === "Enter" && selected) onopen(selected);
    if (event.key === "Escape") choose(null);
    if (!ARROWS[event.key]) return;
    event.preventDefault();
    const [x, y] = ARROWS[event.key];
    const ahead = (dx, dy) => (dx * x + dy * y > 0 ? dx * x + dy * y + 2 * Math.abs(dx * y - dy * x) : Infinity);
    const next = selected ? cheapest(place(selected), ahead) : cheapest([view.width / 2, view.height / 2], Math.hypot);
    if (!next) return;
    choose(next);
    moveTo(next.x, next.y);
  }

  const element = canvas("scatter", {
    tabindex: 0, role: "application", "aria-label": "Map of the tracks. Arrow keys choose a track, and Enter opens it.",
    onkeydown,
    ondblclick: (event) => under(event) && onopen(under(event)),
    onwheel: (event) => {
      event.preventDefault();
      zoomBy(Math.exp(-event.deltaY / 400), event.offsetX, event.offsetY);
    },
    onpointermove: (event) => {
      const point = under(event);
      if (point === hovered) return;
      hovered = point;
      element.classList.toggle("pointing", point !== null);
      element.redraw();
    },
  }, draw, signal);

  let grabbed;
  onDrag(element, (event, press) => {
    if (event === press) grabbed = { ...view };
    const [across, down] = scale();
    moveTo(grabbed.x - (event.clientX - press.clientX) / across, grabbed.y - (event.clientY - press.clientY) / down);
  }, (event, press) => {
    if (Math.hypot(event.clientX - press.clientX, event.clientY - press.clientY) < 5) choose(under(event));
  });

  element.zoomBy = zoomBy;
  element.plot = (shown, dimmed, chosen) => {
    [points, others, hovered] = [shown, dimmed, null];
    choose(chosen ?? null);
  };
  return element;
}
