// A track's drum breaks, each with a button that loops it and one that downloads the loop.

import { h } from "../app/dom.js";
import { clock, count } from "../app/format.js";
import { player } from "../sound/player.js";
import { downloadButton } from "./controls.js";
import { icon } from "./icons.js";

// The player fades a loop in, which must not cut the attack of its first hit.
const LEAD_S = 0.015;

/** The whole bars that a download would hold, or for want of any the break as it is. */
function played({ start, end }, bars) {
  if (!bars) return { start, end, text: `${(end - start).toFixed(1)} s` };
  const lead = Math.min(LEAD_S, bars.start_s);
  return { start: bars.start_s - lead, end: bars.end_s - lead, text: count(bars.beats / bars.beats_per_bar, "bar") };
}

export function breakButtons(track, signal) {
  const disabled = track.file === "missing";
  const buttons = track.breaks.map((span, n) => {
    const bars = track.loops.find(({ number }) => number === n + 1);
    const loop = played(span, bars);
    const isLooping = () => player.holds(track.track_id) && player.loop?.start === loop.start;
    const onclick = () => {
      player.cue(track);
      player.setLoop(isLooping() && player.playing ? null : loop);
    };
    const button = h(
      "button.button.break",
      { onclick, disabled, title: "Loop this break" },
      icon("loop"), clock(span.start), h("span.faint", {}, loop.text),
    );
    const refresh = () => (button.ariaPressed = isLooping());
    player.addEventListener("change", refresh, { signal });
    refresh();
    return h("div.joined", {}, button, bars && downloadButton(track, `loops/${n + 1}.wav`, `break ${n + 1} as a loop`, { disabled }));
  });
  return h("div.break-list", { role: "group", "aria-label": "Drum breaks" }, h("h3.label", {}, "Breaks"),
    buttons.length ? buttons : h("span.faint", {}, "The drums never play a bar alone."));
}
