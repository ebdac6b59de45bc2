// Patterns, small and large. A grid is `{ drum: [beat][cell] }`, with values from 0 to 1.

import { h, range, svg } from "../app/dom.js";
import { DRUMS, DRUM_OF, LINE_NAMES, percent } from "../app/format.js";

const RARE = 0.2;

/** How a cell is counted aloud: "1 e & a", or "1 & a" in triplets. */
export const countOf = (beat, cell, cells) => (cells === 3 ? [beat + 1, "&", "a"] : [beat + 1, "e", "&", "a"])[cell];

export function smallPattern(grid) {
  const [beats, cells] = [grid.kick.length, grid.kick[0].length];
  const [beatWidth, rowHeight] = [144 / beats, 7];
  const cellWidth = (beatWidth - 2) / cells;
  const size = (cellWidth - 1.5).toFixed(1);
  // A path for each colour, not an element for each cell, keeps a table of patterns quick.
  const paths = {};
  DRUMS.forEach((drum, row) => grid[drum].flat().forEach((share, step) => {
    const look = share < 0.3 ? "off" : share < 0.6 ? `${drum} sometimes` : drum;
    const x = Math.floor(step / cells) * beatWidth + (step % cells) * cellWidth;
    paths[look] = `${paths[look] ?? ""}M${x.toFixed(1)} ${row * rowHeight}h${size}v5.5h-${size}z`;
  }));
  const layers = Object.entries(paths).map(([look, d]) => svg("path", { class: look, d }));
  return svg("svg", { class: "small-pattern", viewBox: "0 0 141 34", role: "img", "aria-label": "Main pattern" }, layers);
}

/**
 * Rows of cells under a count. `cell(line, step)` makes each, and `end(line)` what follows a row.
 * Its `mark(step)` lights a column.
 */
export function stepGrid(lines, beats, cells, cell, end) {
  const kind = (line) => (!line ? "counts" : DRUM_OF[line] === line ? line : `${DRUM_OF[line]}.articulation`);
  const row = (line, make) =>
    h(`div.step-row.${kind(line)}`, {}, h("span.drum-name", {}, LINE_NAMES[line]), range(beats).map((beat) =>
      h("div.beat", {}, range(cells).map((n) => {
        const element = make(beat, n);
        element.dataset.step = beat * cells + n;
        return element;
      }))), end && h("span.row-end", {}, line && end(line)));
  const grid = h(
    "div.steps",
    {},
    row(null, (beat, n) => h("span", { "aria-hidden": "true" }, String(countOf(beat, n, cells)))),
    lines.map((line) => row(line, (beat, n) => cell(line, beat * cells + n))),
  );
  let marked = null;
  grid.mark = (step) => {
    if (step === marked) return;
    marked = step;
    for (const element of grid.querySelectorAll("[data-step]")) {
      element.classList.toggle("now", Number(element.dataset.step) === step);
    }
  };
  return grid;
}

export function largePattern(grid) {
  const cells = grid.kick[0].length;
  const element = stepGrid(DRUMS, grid.kick.length, cells, (drum, step) => {
    const share = grid[drum].flat()[step];
    return h("span.cell", share >= RARE ? { "--level": share, title: `In ${percent(share)} of typical bars` } : {});
  });
  const spoken = DRUMS.map((drum) => {
    const steps = grid[drum].flat().flatMap((share, step) => (share >= 0.5 ? step + 1 : []));
    return steps.length ? `${LINE_NAMES[drum]} on steps ${steps.join(", ")}. ` : "";
  });
  return Object.assign(element, { role: "img", ariaLabel: spoken.join("") });
}
