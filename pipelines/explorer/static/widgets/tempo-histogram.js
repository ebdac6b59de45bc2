// How many tracks have each tempo. Dragging over it, or typing under it, picks a range.

import { h, show } from "../app/dom.js";
import { count } from "../app/format.js";
import { onDrag, shareAcross } from "./canvas.js";

/** `onrange({ bpm_min, bpm_max })` gets text, empty for an open end. `update` draws new counts. */
export function tempoHistogram(onrange) {
  let tempos = null;
  const bars = h("div.histogram", { role: "img", "aria-label": "Tracks by tempo" });
  const axis = h("div.axis", { "aria-hidden": "true" });
  const commit = () => onrange({ bpm_min: low.value, bpm_max: high.value });
  const [low, high] = [["Lowest tempo", "from"], ["Highest tempo", "to"]].map(([label, placeholder]) =>
    h("input", { type: "number", min: 0, placeholder, "aria-label": label, onchange: commit }));

  function highlight() {
    [...bars.children].forEach((bar, n) => {
      const start = tempos.start_bpm + n * tempos.step_bpm;
      bar.classList.toggle("outside", start + tempos.step_bpm <= (low.value || 0) || start > (high.value || Infinity));
    });
  }

  onDrag(bars, (event, press) => {
    if (!tempos) return;
    const { start_bpm, step_bpm, counts } = tempos;
    const bins = [event, press].map((at) => Math.min(Math.floor(shareAcross(bars, at) * counts.length), counts.length - 1));
    const [first, last] = [Math.min(...bins), Math.max(...bins)];
    // The bars at the ends also hold every tempo beyond them.
    low.value = first === 0 ? "" : start_bpm + first * step_bpm;
    high.value = last === counts.length - 1 ? "" : start_bpm + (last + 1) * step_bpm - 1;
    highlight();
  }, commit);

  const element = h("div", {}, bars, axis, h("div.tempo-range", {}, low, "–", high, "BPM"));
  element.setRange = ({ bpm_min = "", bpm_max = "" }) => ([low.value, high.value] = [bpm_min, bpm_max]);
  element.update = (given) => {
    tempos = given;
    const { start_bpm, step_bpm, counts } = tempos;
    const most = Math.max(...counts, 1);
    show(bars, counts.map((tracks, n) => {
      const start = start_bpm + n * step_bpm;
      const title = `${start}–${start + step_bpm - 1} BPM: ${count(tracks, "track")}`;
      return h("span", { title, "data-empty": tracks === 0, "--filled": tracks / most });
    }));
    show(axis, [60, 90, 120, 150, 180].map((bpm) =>
      h("span", { "--at": (bpm + step_bpm / 2 - start_bpm) / (step_bpm * counts.length) }, bpm)));
    highlight();
  };
  return element;
}
