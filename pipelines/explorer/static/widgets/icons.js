// Line icons on a 24-unit square.

import { svg } from "../app/dom.js";

const PATHS = {
  play: "M8 5.5v13l10.5-6.5z",
  pause: "M7.5 6h2v12h-2zM14.5 6h2v12h-2z",
  stop: "M7.5 7.5h9v9h-9z",
  search: "M4 10.5a6.5 6.5 0 1 0 13 0a6.5 6.5 0 1 0-13 0M15.5 15.5l4.5 4.5",
  download: "M12 4v11M7.5 10.5l4.5 4.5l4.5-4.5M5 19.5h14",
  upload: "M12 15V4M7.5 8.5L12 4l4.5 4.5M5 19.5h14",
  loop: "M4 12v-1a4 4 0 0 1 4-4h11M16 4l3 3l-3 3M20 12v1a4 4 0 0 1-4 4H5M8 14l-3 3l3 3",
  close: "M6 6l12 12M18 6L6 18",
  plus: "M5 12h14M12 5v14",
  minus: "M5 12h14",
  left: "M14.5 6l-6 6l6 6",
  right: "M9.5 6l6 6l-6 6",
  metronome: "M9.5 4h5l4 16h-13zM12 15l7-8",
  theme: "M20 14.5A8.5 8.5 0 0 1 9.5 4A8.5 8.5 0 1 0 20 14.5z",
  keyboard: "M4 6h16a1 1 0 0 1 1 1v10a1 1 0 0 1-1 1H4a1 1 0 0 1-1-1V7a1 1 0 0 1 1-1M7 10h.01M10.3 10h.01M13.7 10h.01M17 10h.01M8 14.5h8",
  microphone: "M9 6.5a3 3 0 0 1 6 0v5a3 3 0 0 1-6 0zM5.5 11.5a6.5 6.5 0 0 0 13 0M12 18v3",
  silence: "M4 9.5h3.5L12 5.5v13l-4.5-4H4zM16 9.5l5 5M21 9.5l-5 5",
  filter: "M4 7h16M7 12h10M10 17h4",
  warning: "M12 4l9 16H3zM12 10.5v4M12 17.2v.01",
  check: "M5 12.5l4.5 4.5L19 7.5",
  steps: "M4 5h6v6H4zM14 5h6v6h-6zM4 14h6v6H4zM14 14h6v6h-6z",
};

export function icon(name) {
  const attributes = { class: `icon icon-${name}`, viewBox: "0 0 24 24", "aria-hidden": "true" };
  return svg("svg", attributes, svg("path", { d: PATHS[name] }));
}
