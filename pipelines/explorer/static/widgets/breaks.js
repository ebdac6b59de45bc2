// A track's drum breaks, each a button that loops it.

import { h } from "../app/dom.js";
import { clock, count } from "../app/format.js";
import { player } from "../sound/player.js";
import { icon } from "./icons.js";

// A beat's time can be a little after the attack of its hit, which the loop must not cut.
const LEAD_S = 0.015;

/** A loop keeps time only if it is whole bars long: from a downbeat, if that loses no bar. */
function loopOf({ start, end }, { beats, downbeats, beats_per_bar, bpm }) {
  const within = (times) => (times ?? []).filter((time) => time > start - 0.01 && time < end + 0.01);
  const edges = within(beats);
  if (edges.length && end - edges.at(-1) > (0.9 * 60) / bpm) edges.push(end);
  const bars = Math.floor((edges.length - 1) / beats_per_bar);
  if (!(bars >= 1)) return { start, end, text: `${(end - start).toFixed(1)} s` };
  const downbeat = edges.findIndex((time) => Math.abs(time - within(downbeats)[0]) < 0.01);
  const first = downbeat >= 0 && downbeat + bars * beats_per_bar < edges.length ? downbeat : 0;
  const lead = Math.min(LEAD_S, edges[first]);
  return { start: edges[first] - lead, end: edges[first + bars * beats_per_bar] - lead, text: count(bars, "bar") };
}

export function breakButtons(track, signal) {
  const buttons = track.breaks.map((span) => {
    const loop = loopOf(span, track);
    const isLooping = () => player.holds(track.track_id) && player.loop?.start === loop.start;
    const onclick = () => {
      player.cue(track);
      player.setLoop(isLooping() && player.playing ? null : loop);
    };
    const button = h(
      "button.button.break",
      { onclick, disabled: track.file === "missing", title: "Loop this break" },
      icon("loop"), clock(span.start), h("span.faint", {}, loop.text),
    );
    const refresh = () => (button.ariaPressed = isLooping());
    player.addEventListener("change", refresh, { signal });
    refresh();
    return button;
  });
  return h("div.break-list", { role: "group", "aria-label": "Drum breaks" }, h("h3.label", {}, "Breaks"),
    buttons.length ? buttons : h("span.faint", {}, "The drums never play a bar alone."));
}
